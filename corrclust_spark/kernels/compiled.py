"""Compiles a function with Numba, and caches it wherever a cache can be written."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function, with a cache in NUMBA_CACHE_DIR, beside the source, or the user's own.

    Numba renews the cache only when the function's own file changes, so a compiled function may
    call only those of its file.
    """
    jit: Any = numba.njit
    with suppress(OSError, RuntimeError, ValueError):
        cached = jit(cache=True, nogil=True, error_model="numpy")(function)
        os.makedirs(cached.stats.cache_path, exist_ok=True)
        if os.access(cached.stats.cache_path, os.W_OK):
            return cast(Function, cached)
    return cast(Function, jit(nogil=True, error_model="numpy")(function))
