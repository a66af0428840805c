"""Compiles a function with Numba, and keeps the result under a hash of its source.

Numba finds its cache by the path of the source, which on a cluster differs for each application.
So each file of kernels is copied to a path that its content decides, and Numba is given that.
"""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FOLDER = "corrclust-kernels"


def _cache_folders() -> Iterator[Path]:
    """List the places for the cache, the best first."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(named, _FOLDER).absolute()
    with suppress(RuntimeError):  # A user with no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", _FOLDER).absolute()
    with suppress(OSError, AttributeError):  # Windows has no `getuid`.
        temporary = Path(tempfile.gettempdir(), f"{_FOLDER}-{os.getuid()}")
        temporary.mkdir(0o700, exist_ok=True)
        found = temporary.lstat()
        # What lies in the cache is run, so nobody else may have written it.
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:
            yield temporary


@cache
def _copy_of(module: str) -> str | None:
    """Copy a module's source to the first folder of the cache that can be written, if any can."""
    # Machine code also depends on the tuples that it is given, and on the options in this file.
    homes = {str(getattr(own, "__module__", "")) for own in vars(sys.modules[module]).values()}
    others = sorted(name for name in homes if name.startswith("corrclust_spark."))
    for folder in _cache_folders():
        with suppress(OSError):
            source, *rest = (inspect.getsource(sys.modules[name]) for name in (module, *others))
            digest = hashlib.sha256(
                "".join([numba.__version__, source, *rest]).encode()
            ).hexdigest()
            copy = folder / digest[:32] / f"{module.rpartition('.')[2]}.py"
            copy.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=copy.parent) as draft:
                if not copy.exists():  # An older Numba also goes by the time of the file.
                    Path(draft, copy.name).write_text(source, "utf-8")
                    Path(draft, copy.name).replace(copy)
            return str(copy)
    return None


def compiled(function: Function) -> Function:
    """Compile a function when it is first called. It then runs without the GIL.

    The cache does not watch all files, so it may call only functions of its own. One
    that is handed its arrays, and makes none, compiles far sooner.
    """
    jit: Any = numba.njit
    if copy := _copy_of(function.__module__):
        function.__code__ = function.__code__.replace(co_filename=copy)
    with suppress(OSError, RuntimeError, ValueError):
        cached = jit(cache=True, **_OPTIONS)(function)
        if os.access(cached.stats.cache_path, os.W_OK):
            return cast(Function, cached)
    return cast(Function, jit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that only compiled ones call, and that makes no array.

    That takes far less time than to compile it as a closure, or as a function that Python can call.
    """
    jit: Any = numba.njit
    lean = {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False}
    return cast(Function, jit(**_OPTIONS, **lean)(function))
