"""The files around the package."""

import os
import re
import subprocess
import sys

import yaml

from examples import generate
from tests.support import CHECKOUT


def test_compose_file_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    ended = subprocess.run([*check, CHECKOUT / "docker-compose.yml"], capture_output=True)
    assert ended.returncode == 0, ended.stdout


def test_compose_services_call_the_scripts_that_ci_runs():
    services = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
    called = {
        name: re.findall(r"scripts/\w+\.sh", str(service)) for name, service in services.items()
    }
    assert called == {
        "tests": ["scripts/test.sh"],
        "job": ["scripts/submit.sh"],
        "master": ["scripts/standalone.sh"],
        "worker-1": ["scripts/standalone.sh"],
        "worker-2": ["scripts/standalone.sh"],
        "cluster-job": ["scripts/submit.sh"],
    }
    assert all(os.access(CHECKOUT / script, os.X_OK) for [script] in called.values())


def test_the_example_is_what_its_generator_writes(tmp_path):
    generate.write(tmp_path)
    for name in ("pairs.csv", "records.csv", "truth.csv", "components.csv"):
        assert (tmp_path / name).read_text() == (CHECKOUT / "examples" / name).read_text()
