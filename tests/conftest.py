import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import CHECKOUT

os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
# The JVMs of whole jobs end too soon to repay the optimising compiler. All spend much of their time
# loading classes, and would stop to collect garbage each time that those fill their space.
os.environ.setdefault(
    "SPARK_SUBMIT_OPTS",
    "-XX:TieredStopAtLevel=1 -XX:MetaspaceSize=512m -XX:+IgnoreUnrecognizedVMOptions "
    "-XX:+UseTransparentHugePages",
)


def pytest_addoption(parser):
    parser.addoption("--connect", action="store_true", help="reach Spark over Spark Connect")
    text = "run with Spark's own defaults, as a caller's session has, and not the command's"
    parser.addoption("--spark-defaults", action="store_true", help=text)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def classes(tmp_path_factory):
    return tmp_path_factory.mktemp("classes")


@pytest.fixture(scope="session")
def more_settings():
    return {}


@pytest.fixture(scope="session")
def spark(request, tmp_path_factory, classes, more_settings):
    from pyspark.sql import SparkSession

    from corrclust_spark.cli.session import QUICK_LOCALLY

    settings = {} if request.config.getoption("--spark-defaults") else dict(QUICK_LOCALLY)
    settings |= {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "3g",
        # The tests spend their time planning, where the quick compiler alone does best.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=400m "
        "-XX:+UseSerialGC -Xmn300m",
        "spark.driver.extraClassPath": str(classes),
        "spark.hadoop.fs.faulty.impl": "Faulty",
        "spark.log.level": "FATAL",
        "spark.sql.codegen.cache.maxEntries": "5000",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.ui.retainedExecutions": "1",
        "spark.sql.ui.explainMode": "simple",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.connect.grpc.binding.address": "127.0.0.1",
    }
    builder = SparkSession.builder.config(map=settings | more_settings)
    connect = request.config.getoption("--connect")
    session = (builder.remote("local[2]") if connect else builder.master("local[2]")).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def faulty(spark, classes, tmp_path):
    """Puts faulty://store on tmp_path/store, and returns a function that sets its faults."""
    import pyspark

    if not shutil.which("javac"):
        pytest.skip("the faulty file system is compiled with javac, which a JDK has")
    if not (classes / "Faulty.class").exists():
        jars = Path(pyspark.__file__).with_name("jars") / "*"
        source = CHECKOUT / "tests/java/Faulty.java"
        subprocess.run(["javac", "-proc:none", "-cp", jars, "-d", classes, source], check=True)
    store = spark._jvm.java.lang.Class.forName("Faulty")

    def set_faults(**patterns):
        for name in ("unshared", "unreadable", "unmovable", "forbidden"):
            store.getField(name).set(None, patterns.get(name))
        arrivals = spark._jvm.java.util.ArrayList()
        store.getField("arrivals").set(None, arrivals)
        return arrivals

    (tmp_path / "store").mkdir()
    store.getField("root").set(None, str(tmp_path / "store"))
    set_faults()
    return set_faults


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("CORRCLUST_DATA", CHECKOUT.parent / "shared")).resolve()
    if not (folder / "expected").is_dir():
        pytest.skip(f"the public graphs are not in {folder}; point CORRCLUST_DATA at them")
    return folder


@pytest.fixture
def corrclust(capsys, monkeypatch):
    """Runs the command in this process. Ask for `spark` too, and it uses the shared session."""
    from corrclust_spark.cli.main import main
    from corrclust_spark.core import progress
    from tests.support import Outcome

    # Signs of life would make what a command prints depend on the machine's speed.
    monkeypatch.setattr(progress, "LINE_SECONDS", float("inf"))

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(params=["spark", "stream"])
def engine(request):
    """The flags that choose each engine in turn."""
    if request.param == "spark":
        request.getfixturevalue("spark")
    return ["--engine", request.param]


@pytest.fixture
def few_passes(monkeypatch):
    """On a small graph, each pass is all overhead."""
    from corrclust_spark.spark.refine import passes

    monkeypatch.setitem(passes.PASSES, "normal", (2, 0))


@pytest.fixture
def one_pass(monkeypatch):
    from corrclust_spark.spark.refine import passes

    monkeypatch.setitem(passes.PASSES, "normal", (1, 0))
