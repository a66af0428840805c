"""Keeps the optimising compiler of a local JVM off the code that only plans queries.

In a job of under a minute on few cores, HotSpot's C2 takes a quarter of all CPU time, and half of
that goes to Spark's planner, to Janino and to class loading. C1 serves those as well.
"""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

_PLANNING = (
    *(
        f"org/apache/spark/sql/catalyst/{part}/"
        for part in ("analysis", "optimizer", "plans", "rules", "trees")
    ),
    "org/apache/hadoop/conf/",
    "org/apache/xbean/",
    "org/codehaus/",
    "org/antlr/",
    "org/apache/hadoop/shaded/",
    "org/apache/spark/sql/internal/",
    "org/apache/spark/util/Utils",
    "com/ctc/",
    "java/lang/reflect/",
    "java/security/",
    "sun/invoke/",
    "sun/net/",
    "sun/security/",
    "com/fasterxml/jackson/databind/",
    "scala/collection/immutable/",
    "scala/collection/mutable/",
    "scala/reflect/",
    "java/io/Object",
    "java/lang/Class",
    "java/lang/invoke/",
    "java/net/",
    "java/util/jar/",
    "java/util/zip/Zip",
    "jdk/internal/loader/",
    "jdk/internal/org/",
    "py4j/",
)


def spare_the_planner(gateway: Any) -> bool:
    """Add a compiler directive (JEP 165) to the JVM. Returns False for one that takes none."""
    java = gateway.jvm

    def array(element_type: Any, *elements: Any) -> Any:
        made = gateway.new_array(element_type, len(elements))
        for place, element in enumerate(elements):
            made[place] = element
        return made

    directive = {"match": [f"{prefix}*.*" for prefix in _PLANNING], "c2": {"Exclude": True}}
    with suppress(Exception), TemporaryDirectory() as folder:
        path = Path(folder, "directives.json")
        path.write_text(json.dumps([directive]))
        command = array(
            java.Object,
            java.javax.management.ObjectName("com.sun.management:type=DiagnosticCommand"),
            "compilerDirectivesAdd",
            array(java.Object, array(java.String, f'"{path}"')),
            array(java.String, "[Ljava.lang.String;"),
        )
        # The server's own class is closed to Py4J, so the call goes through its interface.
        methods = java.Class.forName("javax.management.MBeanServer").getMethods()
        invoke = next(method for method in methods if method.getName() == "invoke")
        server = java.java.lang.management.ManagementFactory.getPlatformMBeanServer()
        return "added" in invoke.invoke(server, command)
    return False
