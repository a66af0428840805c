"""The command line's Spark session. Its defaults give way to every setting of the user's."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from corrclust_spark.cli.console import use_terminal_of
from corrclust_spark.cli.jit import JIT_SETTING, spare_the_planner
from corrclust_spark.core.errors import InputError, capped_error, require
from corrclust_spark.core.machine import machine_cores, machine_memory, memory_cap
from corrclust_spark.core.progress import activity

if TYPE_CHECKING:
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

# Each turns off work that a job on one machine, in a session of its own, has no use for.
QUICK_LOCALLY = {
    "spark.sql.artifact.isolation.enabled": "false",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    "spark.sql.ui.explainMode": "simple",
    # No table crosses a network.
    "spark.broadcast.compress": "false",
    "spark.broadcast.checksum": "false",
    "spark.shuffle.compress": "false",
    "spark.shuffle.checksum.enabled": "false",
    # The stages choose their own joins and partitions, and their aggregates have many keys.
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.constraintPropagation.enabled": "false",
    "spark.sql.codegen.aggregate.map.twolevel.enabled": "false",
}


def is_submitted() -> bool:
    """Tell whether spark-submit started this process, and so has started the JVM."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def _has_site_settings() -> bool:
    folders = [os.environ.get("SPARK_CONF_DIR"), os.environ.get("SPARK_HOME", "") + "/conf"]
    named = ("PYSPARK_SUBMIT_ARGS", "SPARK_DRIVER_MEMORY", "HADOOP_CONF_DIR")
    return any(name in os.environ for name in named) or any(
        folder and Path(folder, "spark-defaults.conf").exists() for folder in folders
    )


def paths_are_local(flags: argparse.Namespace) -> bool:
    """Tell whether it is known, before Spark starts, that a path with no scheme is local."""
    return not (is_submitted() or _has_site_settings() or flags.spark_conf)


def _check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    remedy = "Install Java 17 and put it on the PATH or in JAVA_HOME, or use --engine stream."
    if java is None:
        where = f"JAVA_HOME ({home}) holds none" if home else "none was found"
        raise InputError(f"Spark needs Java, and {where}.\n{remedy}")
    result = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    if result.returncode and (cap := memory_cap()):
        raise capped_error("Java could not start", cap)
    version = re.search(r'version "(?:1\.)?(\d+)', result.stderr)
    import pyspark

    least = 8 if pyspark.__version__.startswith("3.") else 17
    if result.returncode or (version and int(version[1]) < least):
        raise InputError(f"Spark needs Java {least} or later, and {java} is not.\n{remedy}")


def _settings(flags: argparse.Namespace) -> dict[str, str]:
    """Parse --spark-conf, and size the heap if nothing else will."""
    settings = {}
    for setting in flags.spark_conf:
        key, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--spark-conf takes KEY=VALUE, not {setting!r}.")
        settings[key] = value
    if not is_submitted() and not _has_site_settings() and hasattr(os, "sysconf"):
        memory_mib = machine_memory() >> 20
        settings.setdefault("spark.driver.memory", f"{max(1024, min(8192, memory_mib // 4))}m")
    return settings


def _local_defaults() -> dict[str, str]:
    # Executors' Python is this one, and finds this package even if it is not installed.
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    search = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return QUICK_LOCALLY | {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        # A task that runs out of memory would end the JVM, and so this process, without a word.
        "spark.executor.killOnFatalError.depth": "0",
        # With just one task for each core, an uneven split leaves cores idle.
        "spark.sql.files.minPartitionNum": str(2 * machine_cores()),
        "spark.sql.shuffle.partitions": str(max(8, 4 * machine_cores())),
        "spark.executorEnv.PYTHONPATH": os.pathsep.join(search),
    }


def _configure(
    flags: argparse.Namespace, settings: dict[str, str], names_a_table: bool
) -> SparkConf:
    """Start the JVM if spark-submit has not, and fill in the settings that the user left open."""
    from pyspark import SparkConf, SparkContext

    if not is_submitted():
        _check_java()
        if not flags.verbose and not _has_site_settings():
            quiet = Path(__file__).with_name("log4j2.properties").as_uri()
            settings.setdefault(
                "spark.driver.defaultJavaOptions", f"-Dlog4j.configurationFile={quiet}"
            )
    # The JVM starts first, because only it knows spark-submit's and the site's settings.
    try:
        SparkContext._ensure_initialized(conf=SparkConf().setAll(list(settings.items())))
    except RuntimeError as error:
        if cap := memory_cap():
            raise capped_error("Java could not start", cap) from error
        raise
    conf = SparkConf().setAll(list(settings.items()))
    conf.setIfMissing("spark.master", "local[*]")
    if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        conf.setAppName("corrclust")
    local = re.fullmatch(r"local(\[.*\])?", conf.get("spark.master", "")) is not None
    defaults = _local_defaults() if local else {}
    # Any lower limit is checked after each row, which doubles the time to send rows to Python.
    defaults["spark.sql.execution.arrow.maxBytesPerBatch"] = str(2**31 - 1)
    # HotSpot never compiles a longer method, such as the one that Spark generates to parse a CSV.
    defaults["spark.sql.codegen.hugeMethodLimit"] = "8000"
    if is_submitted():
        use_terminal_of(SparkContext._jvm)
    if local and conf.get(JIT_SETTING, "true").lower() != "false":
        spare_the_planner(SparkContext._gateway)
    java_options = [
        conf.get(f"spark.driver.{kind}JavaOptions", "") for kind in ("default", "extra")
    ]
    if not flags.verbose:
        conf.set("spark.ui.showConsoleProgress", "false")
        if "log4j" not in " ".join(java_options):
            # In local mode, all that Spark would log as an error also reaches us as an exception.
            defaults["spark.log.level"] = "FATAL" if local else "ERROR"
    if names_a_table:
        # Spark's default catalog knows no table at the start, and forgets all at the end.
        defaults["spark.sql.catalogImplementation"] = "hive"
    for key, value in defaults.items():
        conf.setIfMissing(key, value)
    return conf


@contextmanager
def spark_session(flags: argparse.Namespace, names_a_table: bool) -> Iterator[SparkSession]:
    """Yield the running session, left as it is; or start one, and stop it afterwards."""
    require("The Spark engine", "all", "pyspark")
    warnings.filterwarnings("ignore", category=FutureWarning, module="pyspark")
    settings = _settings(flags)
    if "SPARK_REMOTE" in os.environ or "spark.remote" in settings:
        raise InputError(
            "The command reads and renames files itself, which Spark Connect does not allow.\n"
            "Unset SPARK_REMOTE, or call corrclust_spark.cluster() from Python."
        )
    from pyspark.sql import SparkSession

    if (running := SparkSession.getActiveSession()) is not None:
        yield running
        return

    conf = _configure(flags, settings, names_a_table)
    with activity("starting Spark"):
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
    try:
        yield spark
    finally:
        with suppress(Exception):  # A JVM that has died cannot be stopped.
            spark.stop()
