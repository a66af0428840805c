"""The few things that the job does to a file system, and how it does them on a local disk."""

import ctypes
import glob
import os
import re
import shutil
import stat
import sys
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import BinaryIO, Protocol

from corrclust_spark.core.errors import InputError

ATOMIC_SCHEMES = ("file", "hdfs", "viewfs", "webhdfs", "swebhdfs")
_ACLS = "system.posix_acl_access", "system.posix_acl_default"
_QUERY = re.compile(r"\?[\w.-]+=.*")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


class Files(Protocol):
    """A file system. Paths are absolute, with `/` between their parts.

    Every failure is an `OSError` that has an `errno`.
    """

    @property
    def has_atomic_rename(self) -> bool:
        """Whether a folder moves in one step. An object store copies it file by file."""

    def url(self, path: str) -> str:
        """Spell the path as the engine must be given it, with any login."""

    def exists(self, path: str) -> bool:
        """Tell whether anything is at this path."""

    def is_folder(self, path: str) -> bool:
        """Tell whether a folder is at this path."""

    def children(self, folder: str) -> list[tuple[str, bool]]:
        """List the name of each entry, in order, with whether it is a folder."""

    def matches(self, pattern: str) -> list[str]:
        """List the paths that a glob matches, in order."""

    def open(self, path: str) -> BinaryIO:
        """Open a file for reading."""

    def write(self, path: str, text: str) -> None:
        """Write a small file, and the folders above it."""

    def make_folder(self, path: str) -> None:
        """Make a folder and those above it, unless it exists."""

    def rename(self, source: str, target: str) -> None:
        """Move a file to a path that does not exist; or a folder, where that is one step."""

    def exchange(self, first: str, second: str) -> bool:
        """Swap two paths in one atomic step, or return False if this system cannot."""

    def delete(self, path: str) -> None:
        """Remove a path and all below it, if it exists."""

    def delete_if_empty(self, folder: str) -> None:
        """Try to remove a folder, but never a file that has just arrived in it."""

    def copy_access(self, source: str, target: str) -> bool:
        """Give a path the owner, group, mode and ACL of another, and tell whether all of it went.

        The owner keeps all rights to a folder. A group that cannot be set gets no rights.
        """


def head(files: Files, path: str, size: int) -> bytes:
    """Read up to `size` bytes from the start of a file."""
    with files.open(path) as file:
        return file.read(size)


def is_root(path: str) -> bool:
    """Tell whether a path or URL is the top of its file system."""
    return re.fullmatch(r"([^/]+:(//[^/]*)?)?/*", path) is not None


def is_within(path: str, folder: str) -> bool:
    """Tell whether a path is this folder or lies below it."""
    return f"{path}/".startswith(f"{folder.rstrip('/')}/")


def is_url(location: str) -> bool:
    """Tell whether a location starts with a scheme, as one with a colon in a name does not."""
    return location.startswith("file:") or _SCHEME.match(location) is not None


def split_query(location: str) -> tuple[str, str]:
    """Split a URL before its query, as in `?region=eu-west-1`. Any other `?` is part of a glob."""
    query = _QUERY.search(location) if _SCHEME.match(location) else None
    return (location[: query.start()], query[0]) if query else (location, "")


def no_bucket_error(location: str) -> InputError:
    """Make the error for a bucket that is not there, which no retry will cure."""
    return InputError(
        f"The bucket of {location} does not exist.\nCheck its name, and the store's endpoint."
    )


def could_match(pattern: str, path: str) -> bool:
    """Tell whether a glob matches a path or a folder above it, even one that is not there yet."""
    names = path.split("/")
    return any(
        len(parts) <= len(names) and all(map(matches_name, names, parts))
        for parts in (each.split("/") for each in alternatives(pattern))
    )


def is_hidden(name: str) -> bool:
    """Tell whether readers pass over a file or folder of this name."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def matches_name(name: str, pattern: str) -> bool:
    """Tell whether one part of a glob matches a name. No wildcard matches a hidden one."""
    return name == pattern or (fnmatchcase(name, pattern) and not is_hidden(name))


def alternatives(pattern: str) -> list[str]:
    """Expand Hadoop's `{a,b}` into the globs that it stands for."""
    choice = re.search(r"\{([^{}]*)\}", pattern)
    if not choice:
        return [pattern]
    before, after = pattern[: choice.start()], pattern[choice.end() :]
    return [each for part in choice[1].split(",") for each in alternatives(before + part + after)]


class LocalFiles:
    """This machine's disk, with no JVM."""

    has_atomic_rename = True

    @staticmethod
    def path_of(location: str) -> str | None:
        """Return the real, absolute path of a location, or None for another system's URL."""
        if location.startswith("file:"):
            location = re.sub(r"\Afile:(//)?", "", location)
        elif _SCHEME.match(location):
            return None
        return Path(os.path.realpath(os.path.expanduser(location))).as_posix()

    def url(self, path: str) -> str:
        return f"file:{path}"

    def exists(self, path: str) -> bool:
        return os.path.exists(path)

    def is_folder(self, path: str) -> bool:
        return os.path.isdir(path)

    def children(self, folder: str) -> list[tuple[str, bool]]:
        with os.scandir(folder) as entries:
            return sorted((entry.name, entry.is_dir()) for entry in entries)

    def matches(self, pattern: str) -> list[str]:
        return sorted({path for each in alternatives(pattern) for path in glob.glob(each)})

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def write(self, path: str, text: str) -> None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(text, encoding="utf-8")

    def make_folder(self, path: str) -> None:
        os.makedirs(path, exist_ok=True)

    def rename(self, source: str, target: str) -> None:
        os.rename(source, target)

    def exchange(self, first: str, second: str) -> bool:
        # Python has no wrapper for either call. Both take 2 as the flag that means "swap".
        paths = os.fsencode(first), os.fsencode(second)
        libc = ctypes.CDLL(None) if sys.platform != "win32" else None
        if libc is not None and hasattr(libc, "renameat2"):
            here = -100  # AT_FDCWD
            return bool(libc.renameat2(here, paths[0], here, paths[1], 2) == 0)
        if libc is not None and hasattr(libc, "renamex_np"):
            return bool(libc.renamex_np(*paths, 2) == 0)
        return False

    def delete(self, path: str) -> None:
        while os.path.lexists(path):
            with suppress(FileNotFoundError):  # Another run is deleting it too.
                if os.path.isdir(path) and not os.path.islink(path):
                    shutil.rmtree(path)
                else:
                    os.remove(path)

    def delete_if_empty(self, folder: str) -> None:
        with suppress(OSError):
            os.rmdir(folder)

    def copy_access(self, source: str, target: str) -> bool:
        if not hasattr(os, "chown"):  # On Windows, a folder takes its rights from its parent.
            return True
        old = os.stat(source)
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)
        new = os.stat(target)
        for name in _ACLS if hasattr(os, "setxattr") else ():
            with suppress(OSError):  # There is none, or this disk has no ACLs.
                os.removexattr(target, name)
            with suppress(OSError):
                os.setxattr(target, name, os.getxattr(source, name))
        mode = stat.S_IMODE(old.st_mode) | (stat.S_IRWXU if stat.S_ISDIR(new.st_mode) else 0)
        with suppress(OSError):  # Some mounts fix the mode.
            os.chmod(target, mode if new.st_gid == old.st_gid else mode & ~stat.S_IRWXG)
        has_mode = stat.S_IMODE(os.stat(target).st_mode) == mode
        return has_mode and (new.st_uid, new.st_gid) == (old.st_uid, old.st_gid)
