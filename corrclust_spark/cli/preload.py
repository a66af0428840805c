"""Lets the JVM of spark-submit load Spark SQL while Python imports PySpark.

Each takes seconds on one core, and would otherwise wait for the other.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from threading import Thread
from typing import Any

# The slowest static initialisers that every session runs. One that a version lacks is passed over.
_CLASSES = (
    "org.apache.spark.sql.internal.SQLConf$",
    "org.apache.spark.sql.catalyst.analysis.FunctionRegistry$",
    "org.apache.spark.sql.ml.InternalFunctionRegistration$",
)


def _load(gateway: Any) -> None:
    # The session loads what is left, and reports any fault.
    with suppress(Exception), closing(gateway):
        for name in _CLASSES:
            getattr(gateway.jvm, name)


@contextmanager
def preloading() -> Iterator[None]:
    """Initialise the classes during the block, if a JVM waits for this process to import PySpark.

    The block must not start Spark: two threads that initialise its classes can deadlock
    (SPARK-50620).
    """
    port, secret = (os.environ.get(f"PYSPARK_GATEWAY_{part}") for part in ("PORT", "SECRET"))
    if port is None or "pyspark" in sys.modules:
        yield
        return
    from py4j.java_gateway import GatewayParameters, JavaGateway

    parameters = GatewayParameters(port=int(port), auth_token=secret)
    thread = Thread(target=_load, args=[JavaGateway(gateway_parameters=parameters)], daemon=True)
    thread.start()
    yield
    thread.join()
