"""The files around the package."""

import os
import re
import subprocess
import sys

import yaml

from examples import generate
from tests import reference
from tests.graphs import TRIANGLE
from tests.support import CHECKOUT, write_pairs, written_labels


def test_compose_file_fits_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    ended = subprocess.run([*check, CHECKOUT / "docker-compose.yml"], capture_output=True)
    assert ended.returncode == 0, ended.stdout


def test_the_compose_job_runs_as_it_is_written(tmp_path):
    services = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
    for script in re.findall(r"scripts/\w+\.sh", str(services)):
        assert os.access(CHECKOUT / script, os.X_OK), script
    pairs, out = write_pairs(tmp_path / "pairs.csv", TRIANGLE), tmp_path / "out"
    flags = ["--engine", "stream", "--input", pairs, "--output", out]
    subprocess.run([*services["job"]["entrypoint"], *flags], cwd=CHECKOUT, check=True)
    assert written_labels(out) == reference.r_pivot(TRIANGLE)


def test_the_example_is_what_its_generator_writes(tmp_path):
    generate.write(tmp_path)
    for name in ("pairs.csv", "records.csv", "truth.csv", "components.csv"):
        assert (tmp_path / name).read_text() == (CHECKOUT / "examples" / name).read_text()
