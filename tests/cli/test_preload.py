"""Loading Spark SQL early must never race the session, or harm the JVM that it shares."""

import sys
import time

import pytest
from py4j.java_gateway import JavaClass

from corrclust_spark.cli import preload


@pytest.fixture
def loaded(spark, monkeypatch):
    """Play a process that spark-submit started, and list the connections that finish loading."""
    parameters = spark.sparkContext._gateway.gateway_parameters
    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", str(parameters.port))
    monkeypatch.setenv("PYSPARK_GATEWAY_SECRET", parameters.auth_token)
    load, finished = preload._load, []

    def slowly(gateway):
        time.sleep(0.1)
        assert gateway.jvm.Math.abs(-1) == 1
        load(gateway)
        finished.append(gateway)

    monkeypatch.setattr(preload, "_load", slowly)
    return finished


def test_the_block_ends_after_the_loading_and_leaves_the_jvm_running(spark, loaded, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delitem(sys.modules, "pyspark")
        with preload.preloading():
            pass
    assert len(loaded) == 1
    assert spark.range(3).count() == 3


def test_nothing_is_loaded_where_the_caller_may_be_using_spark(loaded):
    with preload.preloading():
        pass
    assert loaded == []


def test_spark_has_the_classes(spark):
    names = preload._CLASSES[:2] if spark.version.startswith("3.") else preload._CLASSES
    assert all(isinstance(getattr(spark._jvm, name), JavaClass) for name in names)
