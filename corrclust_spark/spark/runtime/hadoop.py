"""Any file system that a classic Spark session can reach: HDFS and the object stores."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, BinaryIO

from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.files.filesystem import (
    ATOMIC_SCHEMES,
    Files,
    LocalFiles,
    is_root,
    no_bucket_error,
)
from corrclust_spark.files.source import Source, refuse_catalog_table

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, DataFrameReader, SparkSession


ACCESS_DENIED = "AccessControlException|AccessDeniedException|Permission denied"
_NO_BUCKET = r"UnknownStoreException|NoSuchBucket|Bucket \S+ does not exist"
_BAD_URL = "UnsupportedFileSystem|No FileSystem for|ClassNotFound|URISyntax|Incomplete HDFS URI"
# Any other exception counts as EIO, which a retry may cure. Bad data, as in Python, has no number.
_ERRNOS = {
    ACCESS_DENIED: errno.EACCES,
    "ParentNotDirectoryException": errno.ENOTDIR,
    "FileAlreadyExistsException": errno.EEXIST,
    "FileNotFoundException": errno.ENOENT,
    "ZstdIOException": None,
}


def hadoop_settings(spark: SparkSession) -> Any:
    """Return a copy of Hadoop's `Configuration`, with the session's settings in it."""
    return spark._jsparkSession.sessionState().newHadoopConf()


def is_classic(spark: SparkSession) -> bool:
    """Tell whether the session has its JVM in reach, as one over Spark Connect has not."""
    return not type(spark).__module__.startswith("pyspark.sql.connect")


def escape_glob(path: str) -> str:
    """Escape a path for Spark's readers, which take every path as a glob."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def load_files(
    reader: DataFrameReader, source: Source, paths: Sequence[str], file_format: str, files: int
) -> DataFrame:
    """Open some paths of a source, which hold so many files. Spark may pass over none of them."""
    reader = reader.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    if source.partition(source.paths[0]):
        reader = reader.option("basePath", source.files.url(source.base))
    frame = reader.load([escape_glob(source.files.url(path)) for path in paths], file_format)
    if (listed := len(frame._jdf.inputFiles())) < files:
        raise RunError(
            f"Spark found only {listed:,} of {files:,} files of {source.name}.\n"
            "Check that no other job is still writing or moving them."
        )
    return frame


def files_for(location: str, spark: SparkSession) -> tuple[Files, str]:
    """Return the file system of a location, and its absolute path there.

    A location with no scheme lies on Hadoop's default file system, as for Spark.
    """
    refuse_catalog_table(location)
    local = LocalFiles.path_of(location)
    # A file: URL needs no JVM, so that a run can tidy up after the JVM has died.
    if local is not None and (
        location.startswith("file:")
        or hadoop_settings(spark).get("fs.defaultFS", "file:").startswith("file:")
    ):
        return LocalFiles(), local
    files = HadoopFiles(spark, location)
    return files, files.qualified(location)


@contextmanager
def _as_os_errors(path: str) -> Iterator[None]:
    """Raise Java's exceptions as the `OSError` that a local disk would give."""
    try:
        yield
    except (OSError, InputError):
        raise
    except Exception as error:
        cause = str(getattr(error, "java_exception", error)).partition("\n")[0]
        if re.search(_NO_BUCKET, cause):
            raise no_bucket_error(path) from error
        number = next(
            (number for sign, number in _ERRNOS.items() if re.search(sign, cause)), errno.EIO
        )
        raise OSError(number, cause, path) from error


class _JavaStream(io.RawIOBase):
    """A Java `InputStream` as a Python file."""

    def __init__(self, jvm: Any, stream: Any, path: str) -> None:
        self._stream, self._path = stream, path
        # Each part of a class's name costs a call to the JVM, so they are looked up once.
        with _as_os_errors(path):
            self._new_sink = jvm.java.io.ByteArrayOutputStream
            self._copy = jvm.org.apache.commons.io.IOUtils.copyLarge

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _as_os_errors(self._path):
            # Py4J passes arrays by value, and Java 8 has no `readNBytes`.
            sink = self._new_sink()
            self._copy(self._stream, sink, 0, len(buffer))
            data = sink.toByteArray()
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with _as_os_errors(self._path):
                self._stream.close()


class HadoopFiles:
    """Hadoop's FileSystem for one location. Paths are whole URLs."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        session: Any = spark
        self._jvm = session._jvm
        self._path_class = self._jvm.org.apache.hadoop.fs.Path
        try:
            with _as_os_errors(location):
                self._system = self._path(location).getFileSystem(hadoop_settings(spark))
                scheme = self._system.getUri().getScheme()
        except OSError as error:
            if not re.search(_BAD_URL, str(error.strerror)):
                raise
            raise InputError(
                f"Spark cannot open {location}: {error.strerror}\n"
                "Check the URL, and that the connector for its scheme is on Spark's class path."
            ) from error
        self.has_atomic_rename = scheme in ATOMIC_SCHEMES

    def qualified(self, location: str) -> str:
        """Return the whole URL of a location."""
        with _as_os_errors(location):
            return str(self._system.makeQualified(self._path(location)).toString())

    def url(self, path: str) -> str:
        return path

    def exists(self, path: str) -> bool:
        with _as_os_errors(path):
            return bool(self._system.exists(self._path(path)))

    def is_folder(self, path: str) -> bool:
        with _as_os_errors(path):
            return bool(self._system.isDirectory(self._path(path)))

    def children(self, folder: str) -> list[tuple[str, bool]]:
        with _as_os_errors(folder):
            entries = self._system.listStatus(self._path(folder))
            return sorted((entry.getPath().getName(), entry.isDirectory()) for entry in entries)

    def matches(self, pattern: str) -> list[str]:
        with _as_os_errors(pattern):
            entries = self._system.globStatus(self._path(pattern)) or []
            return sorted(entry.getPath().toString() for entry in entries)

    def open(self, path: str) -> BinaryIO:
        with _as_os_errors(path):
            stream = self._system.open(self._path(path))
        return io.BufferedReader(_JavaStream(self._jvm, stream, path))

    def open_zstd(self, path: str) -> BinaryIO:
        """Open a file through the JVM's zstd, as a plain job's Python has none."""
        with _as_os_errors(path):
            packed = self._system.open(self._path(path))
            stream = self._jvm.com.github.luben.zstd.ZstdInputStream(packed)
        return io.BufferedReader(_JavaStream(self._jvm, stream, path))

    def write(self, path: str, text: str) -> None:
        with _as_os_errors(path):
            stream = self._system.create(self._path(path), True)
            try:
                stream.write(bytearray(text.encode()))
            finally:
                stream.close()

    def make_folder(self, path: str) -> None:
        with _as_os_errors(path):
            self._system.mkdirs(self._path(path))

    def rename(self, source: str, target: str) -> None:
        with _as_os_errors(source):
            # Hadoop would move the source into a target that exists.
            if self.exists(target) or not self._system.rename(*map(self._path, (source, target))):
                raise OSError(errno.EIO, f"Could not rename it to {target}", source)

    def exchange(self, first: str, second: str) -> bool:
        return False

    def delete(self, path: str) -> None:
        with _as_os_errors(path):
            if not self._system.delete(self._path(path), True) and self.exists(path):
                raise OSError(errno.EIO, "Could not delete it", path)

    def delete_if_empty(self, folder: str) -> None:
        with suppress(OSError), _as_os_errors(folder):
            self._system.delete(self._path(folder), False)

    def copy_access(self, source: str, target: str) -> bool:
        system, path, rights = self._system, self._path(target), self._jvm.org.apache.hadoop.fs
        with _as_os_errors(target):
            old = system.getFileStatus(self._path(source))
            owner, group = old.getOwner(), old.getGroup()
            mode = old.getPermission().toShort() | (0o700 if old.isDirectory() else 0)
            for own in ((None, group), (owner, None)):
                with suppress(PermissionError), _as_os_errors(target):
                    system.setOwner(path, *own)
            new = system.getFileStatus(path)
            if new.hasAcl():
                system.removeAcl(path)
            if old.hasAcl():
                acl = system.getAclStatus(self._path(source)).getEntries()
                system.modifyAclEntries(path, acl)
            mode = mode if new.getGroup() == group else mode & ~0o070
            system.setPermission(path, rights.permission.FsPermission(f"{mode:04o}"))
            return bool((new.getOwner(), new.getGroup()) == (owner, group))

    def _path(self, url: str) -> Any:
        # With no slash, hdfs://host has an empty path, which is not the top folder.
        return self._path_class(f"{url.rstrip('/')}/" if is_root(url) else url)
