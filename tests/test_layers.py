"""Each import contract of `make lint` catches an import that breaks it."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import CHECKOUT

LAYERS = "A package imports only from the layers below its own"
ENGINES = "Neither engine imports the other"
CORE = "The core imports neither NumPy nor Arrow"
PYSPARK = "Only the Spark engine and the command line import PySpark"


@pytest.mark.parametrize(
    ("module", "planted", "broken"),
    [
        ("core/planted", "math", set()),
        ("core/planted", "corrclust_spark.files.text.encoding", {LAYERS}),
        ("spark/planted", "corrclust_spark.cli.flags", {LAYERS}),
        ("report/planted", "corrclust_spark.kernels.types", {LAYERS}),
        ("in_no_layer", "math", {LAYERS}),
        ("spark/planted", "corrclust_spark.stream.engine", {LAYERS, ENGINES}),
        ("stream/planted", "corrclust_spark.spark.graph", {LAYERS, ENGINES, PYSPARK}),
        ("core/planted", "numpy", {CORE}),
        ("core/planted", "pyarrow.compute", {CORE}),
        ("kernels/planted", "pyspark.sql", {PYSPARK}),
    ],
)
def test_a_planted_import_breaks_just_its_contracts(tmp_path, module, planted, broken):
    package = tmp_path / "corrclust_spark"
    shutil.copytree(CHECKOUT / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
    (package / f"{module}.py").write_text(f"def later():\n    import {planted}\n")
    linter = Path(sys.executable).with_name("lint-imports")
    ended = subprocess.run([linter], cwd=tmp_path, capture_output=True, encoding="utf-8")
    verdicts = dict(re.findall(r"^(.*) (KEPT|BROKEN)$", ended.stdout, re.MULTILINE))
    assert verdicts == {
        name: "BROKEN" if name in broken else "KEPT" for name in (LAYERS, ENGINES, CORE, PYSPARK)
    }, ended.stdout
    assert ended.returncode == bool(broken)
