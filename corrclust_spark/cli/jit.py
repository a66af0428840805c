"""Keeps the optimising compiler of a local JVM off the code that only plans queries.

In a job of under a minute on few cores, HotSpot's C2 takes a quarter of all CPU time, and half of
that goes to Spark's planner, to Janino and to class loading. C1 serves those as well.
Inlining rare calls into the loops over rows also costs C2 more than it gains.
"""

import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

# The setting that turns this off, if it is false.
JIT_SETTING = "spark.corrclust.compilerDirectives"

# Prefixes of the classes that run for each query or task. None may be one that runs for each byte,
# as those for ciphers, checksums, compression, text and sockets do.
_PLANNING = {
    "org/apache/spark/sql/catalyst/": (
        "analysis/ optimizer/ plans/ rules/ trees/ "
        "expressions/AttributeSet expressions/codegen/Block expressions/codegen/Code"
    ),
    "org/apache/spark/": (
        "internal/ scheduler/ status/ sql/internal/ storage/BlockManager storage/DiskBlockManager "
        "deploy/ util/Closure util/SizeEstimator"
    ),
    "org/apache/": "orc/OrcConf orc/OrcProto parquet/format/ parquet/hadoop/metadata/",
    "org/apache/hadoop/": (
        "conf/ fs/FileStatus fs/FileSystem fs/Path io/WritableUtils shaded/com/ctc/"
    ),
    "org/": (
        "antlr/ apache/logging/ apache/xbean/ codehaus/commons/compiler/ codehaus/janino/ "
        "sparkproject/guava/cache/ sparkproject/guava/collect/"
    ),
    "com/": "ctc/wstx/ fasterxml/jackson/databind/introspect/",
    "scala/": "collection/ reflect/ runtime/ClassValue runtime/Lambda",
    "java/": "io/ClassCache io/Object io/Unix net/URI net/URL security/AccessController",
    "java/lang/": "Class Module invoke/ reflect/",
    "java/util/": (
        "Formatter Hash LinkedHash Locale Properties Service concurrent/ jar/ stream/ "
        "zip/ZipCoder zip/ZipFile"
    ),
    "jdk/internal/": "jimage/ loader/ module/ org/ reflect/",
    "": "py4j/commands/ py4j/reflection/ sun/invoke/ sun/net/www/ParseUtil sun/util/locale/",
}
# The loops over rows call these only now and then, as when a batch is full or a table grows.
_RARELY_CALLED = {
    "org/apache/": "parquet/hadoop/ spark/internal/ spark/memory/",
    "org/apache/spark/sql/execution/": "datasources/FileScanRDD",
    "java/": "lang/StringBuilder lang/Throwable util/concurrent/",
    "scala/": "collection/immutable/",
}


def _patterns(prefixes: dict[str, str]) -> list[str]:
    return [f"{start}{end}*.*" for start, ends in prefixes.items() for end in ends.split()]


def spare_the_planner(gateway: Any) -> bool:
    """Add compiler directives (JEP 165) to the JVM. Returns False for one that takes none."""
    java = gateway.jvm

    def array(element_type: Any, *elements: Any) -> Any:
        made = gateway.new_array(element_type, len(elements))
        for place, element in enumerate(elements):
            made[place] = element
        return made

    directives = [
        {"match": _patterns(_PLANNING), "c2": {"Exclude": True}},
        {"match": "*.*", "c2": {"inline": [f"-{each}" for each in _patterns(_RARELY_CALLED)]}},
    ]
    with suppress(Exception), TemporaryDirectory() as folder:
        path = Path(folder, "directives.json")
        path.write_text(json.dumps(directives))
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
