"""Any file system that a classic Spark session can reach: HDFS and the object stores."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import Files, LocalFiles
from corrclust_spark.files.source import TABLE_PREFIX

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def is_classic(spark: SparkSession) -> bool:
    """Tell whether the session has its JVM in reach, as one over Spark Connect has not."""
    return not type(spark).__module__.startswith("pyspark.sql.connect")


def escape_glob(path: str) -> str:
    """Escape a path for Spark's readers, which take every path as a glob."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def files_for(location: str, spark: SparkSession | None) -> tuple[Files, str]:
    """Return the file system of a location, and its absolute path there.

    With a session, a location with no scheme lies on Hadoop's default file system, as for Spark.
    """
    if location.startswith(TABLE_PREFIX):
        raise InputError(f"{location} is a catalog table, but a path is needed here. Name one.")
    local = LocalFiles.path_of(location)
    if spark is None:
        if local is None:
            raise InputError(
                f"{location} is not on this machine's disk, and only Spark reads other systems.\n"
                "Copy it here, or cluster it with --engine spark."
            )
        return LocalFiles(), local
    session: Any = spark
    settings = session._jsparkSession.sessionState().newHadoopConf()
    default_is_local = settings.get("fs.defaultFS", "file:").startswith("file:")
    if local is not None and (default_is_local or location.startswith("file:")):
        return LocalFiles(), local
    files = HadoopFiles(session._jvm.org.apache.hadoop.fs.Path, settings, location)
    return files, files.qualified(location)


class HadoopFiles:
    """Hadoop's FileSystem for one location. Paths are whole URLs."""

    def __init__(self, path_class: Any, settings: Any, location: str) -> None:
        self._path = path_class
        try:
            self._system = path_class(location).getFileSystem(settings)
        except Exception as error:
            cause = str(getattr(error, "java_exception", error)).splitlines()[0]
            raise InputError(
                f"Spark cannot open {location}: {cause}\n"
                "Check the URL, and that the connector for its scheme is on Spark's class path."
            ) from error

    def qualified(self, location: str) -> str:
        """Return the whole URL of a location."""
        return str(self._system.makeQualified(self._path(location)).toString())

    def url(self, path: str) -> str:
        return path

    def exists(self, path: str) -> bool:
        return bool(self._system.exists(self._path(path)))

    def is_folder(self, path: str) -> bool:
        return bool(self._system.isDirectory(self._path(path)))

    def children(self, folder: str) -> list[tuple[str, bool]]:
        entries = self._system.listStatus(self._path(folder))
        return sorted((entry.getPath().getName(), entry.isDirectory()) for entry in entries)

    def matches(self, pattern: str) -> list[str]:
        entries = self._system.globStatus(self._path(pattern)) or []
        return sorted(entry.getPath().toString() for entry in entries)

    def head(self, path: str, size: int) -> bytes:
        stream = self._system.open(self._path(path))
        try:
            wanted = min(size, self._system.getFileStatus(self._path(path)).getLen())
            return bytes(stream.readNBytes(wanted))
        finally:
            stream.close()

    def write(self, path: str, text: str) -> None:
        stream = self._system.create(self._path(path), True)
        try:
            stream.write(bytearray(text.encode()))
        finally:
            stream.close()

    def rename(self, source: str, target: str) -> None:
        # Hadoop would move the source into a target that exists.
        if self.exists(target) or not self._system.rename(self._path(source), self._path(target)):
            raise OSError(f"Could not rename {source} to {target}.")

    def exchange(self, first: str, second: str) -> bool:
        return False

    def delete(self, path: str) -> None:
        self._system.delete(self._path(path), True)
