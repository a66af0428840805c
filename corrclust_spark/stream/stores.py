"""Object stores and the other file systems that Arrow knows, with no Java."""

import errno
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from posixpath import basename, join
from typing import Any, BinaryIO
from urllib.parse import parse_qsl, quote, unquote

import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.secrets import LOGIN
from corrclust_spark.files.filesystem import (
    ATOMIC_SCHEMES,
    Files,
    LocalFiles,
    alternatives,
    matches_name,
    no_bucket_error,
    split_query,
)
from corrclust_spark.files.source import refuse_catalog_table

# Hadoop's names for S3, so that one config serves both engines.
_SCHEMES = {"s3a": "s3", "s3n": "s3"}
# Arrow gives no number to the errors of a store, nor to those of a damaged file.
_STORE_ERROR = re.compile(r"AWS Error|google::cloud|Azure Error|HDFS \w+ failed")
DENIED = re.compile(
    r"(?i)ACCESS_DENIED|SIGNATURE_DOES_NOT_MATCH|INVALID_?ACCESS_?KEY|Expired_?Token|Forbidden|"
    r"PERMISSION_DENIED|Unauth(orized|enticated)|Auth\w+(Failed|Mismatch)|necessary privileges"
)


@contextmanager
def as_os_errors(path: str) -> Iterator[None]:
    """Raise the errors of a store as the `OSError` that a local disk would give."""
    try:
        yield
    except OSError as error:
        if error.errno or not _STORE_ERROR.search(str(error)):
            raise
        if "NO_SUCH_BUCKET" in str(error):
            raise no_bucket_error(path) from error
        number = errno.EACCES if DENIED.search(str(error)) else errno.EIO
        raise OSError(number, str(error)[:400], path) from error


def files_for(location: str) -> tuple[Files, str]:
    """Return the file system of a location, and its absolute path there. Nothing connects yet."""
    refuse_catalog_table(location)
    if (local := LocalFiles.path_of(location)) is not None:
        return LocalFiles(), local
    files = ArrowFiles(location)
    return files, files.path


def read_ahead(files: Files) -> int:
    """Give the bytes to fetch at a time. On a store, each read is a request."""
    return 1 << 23 if isinstance(files, ArrowFiles) else 1 << 20


def open_file(files: Files, path: str, mode: str = "r") -> pa.NativeFile:
    """Open a file to read or write, as one that Arrow's threads can use without Python."""
    if not isinstance(files, ArrowFiles):
        return pa.OSFile(path, mode)
    with as_os_errors(path):
        if mode == "r":
            return files.system.open_input_file(files.key(path))
        return files.system.open_output_stream(files.key(path), compression=None)


class ArrowFiles:
    """One bucket, container or host. Paths are URLs with no login and no query.

    `system` is Arrow's client, if the caller has one; else the URL and the environment make it.
    """

    def __init__(self, location: str, system: Any = None) -> None:
        url, self._query = split_query(location)
        login = LOGIN.search(url)
        self.login = (unquote(login[1]), unquote(login[2])) if login else None
        self.options = dict(parse_qsl(self._query[1:]))
        scheme, _, rest = LOGIN.sub("", url, count=1).partition(":")
        self.scheme = _SCHEMES.get(scheme.lower(), scheme.lower())
        self._host, _, rest = rest.removeprefix("//").partition("/")
        self._root = f"{self.scheme}://{self._host}"
        self.path = "/".join([self._root, *filter(None, rest.split("/"))])
        self.has_atomic_rename = self.scheme in ATOMIC_SCHEMES
        self._given = system

    @cached_property
    def _connected(self) -> tuple[Any, str]:
        """Arrow's client, and its name for the root."""
        from pyarrow import fs

        if self._given is not None:
            return self._given, "/" if self.has_atomic_rename else self._host.partition("@")[0]
        url = self.url(f"{self._root}/")
        if self.scheme == "s3" and int(pa.__version__.partition(".")[0]) >= 21:
            # A small file is then one request.
            url += ("&" if self._query else "?") + "allow_delayed_open=true"
        try:
            with as_os_errors(self.path):
                system, root = fs.FileSystem.from_uri(url)
        except (pa.ArrowException, OSError, ImportError) as error:
            if getattr(error, "errno", None):
                raise
            if re.search("Bucket .* not found", str(error)):
                raise no_bucket_error(self.path) from error
            raise InputError(
                f"The stream engine cannot open {self.path}: {str(error).splitlines()[0]}\n"
                "Check the URL, or use --engine spark."
            ) from error
        # Some stores make a bucket at the first write. A grant may not cover the question.
        with suppress(PermissionError), as_os_errors(self.path):
            if self.scheme == "s3" and system.get_file_info(root).type == fs.FileType.NotFound:
                raise no_bucket_error(self.path)
        return system, root

    @property
    def system(self) -> Any:
        """Arrow's `FileSystem`."""
        return self._connected[0]

    def key(self, path: str) -> str:
        """Spell a path as Arrow's `FileSystem` takes it."""
        return join(self._connected[1], path[len(self._root) + 1 :]).rstrip("/") or "/"

    def url(self, path: str) -> str:
        login = ":".join(quote(part, safe="") for part in self.login) + "@" if self.login else ""
        return path.replace("://", f"://{login}", 1) + self._query

    def _kind(self, path: str) -> str:
        with as_os_errors(path):
            return str(self.system.get_file_info(self.key(path)).type.name)

    def exists(self, path: str) -> bool:
        return self._kind(path) != "NotFound"

    def is_folder(self, path: str) -> bool:
        return self._kind(path) == "Directory"

    def children(self, folder: str) -> list[tuple[str, bool]]:
        from pyarrow.fs import FileSelector

        with as_os_errors(folder):
            entries = self.system.get_file_info(FileSelector(self.key(folder)))
        return sorted({(basename(own.path), not own.is_file) for own in entries})

    def matches(self, pattern: str) -> list[str]:
        def below(folder: str, parts: list[str]) -> Iterator[str]:
            if not parts:
                yield from filter(self.exists, [folder])
            elif not re.search(r"[*?\[]", parts[0]):
                yield from below(f"{folder}/{parts[0]}", parts[1:])
            elif self.is_folder(folder):
                for name, _ in self.children(folder):
                    if matches_name(name, parts[0]):
                        path = f"{folder}/{name}"
                        yield from below(path, parts[1:]) if parts[1:] else [path]

        globs = alternatives(pattern[len(self._root) + 1 :])
        return sorted({path for own in globs for path in below(self._root, own.split("/"))})

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(_Download(open_file(self, path), path), 1 << 20)

    def write(self, path: str, text: str) -> None:
        with as_os_errors(path), open_file(self, path, "w") as file:
            file.write(text.encode())

    def make_folder(self, path: str) -> None:
        # An object store needs none, and Arrow would also make those above it, up to the bucket.
        if self.has_atomic_rename:
            with as_os_errors(path):
                self.system.create_dir(self.key(path))

    def rename(self, source: str, target: str) -> None:
        with as_os_errors(source):
            self.system.move(self.key(source), self.key(target))

    def exchange(self, first: str, second: str) -> bool:
        return False

    def delete(self, path: str) -> None:
        kind = self._kind(path)
        with suppress(FileNotFoundError), as_os_errors(path):
            if kind != "NotFound":
                (self.system.delete_file if kind == "File" else self.system.delete_dir)(
                    self.key(path)
                )

    def delete_if_empty(self, folder: str) -> None:
        # Arrow has no such step, so here a file that arrives between the two calls is lost.
        with suppress(OSError):
            if not self.children(folder):
                self.system.delete_dir(self.key(folder))

    def copy_access(self, source: str, target: str) -> bool:
        return False


class _Download(io.RawIOBase):
    """One of Arrow's files, whose failures have a number."""

    def __init__(self, file: pa.NativeFile, path: str) -> None:
        self._file, self._path = file, path

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with as_os_errors(self._path):
            return int(self._file.readinto(buffer))

    def readall(self) -> bytes:
        with as_os_errors(self._path):
            return bytes(self._file.read())
