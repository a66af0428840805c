"""Spreads work on arrays over the cores. NumPy, Arrow and the compiled kernels release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from itertools import chain, islice
from typing import TypeVar

import pyarrow as pa

from corrclust_spark.core.machine import machine_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a batch or two, and further ones would mostly wait for the GIL.
MAX_THREADS = 16


def thread_count() -> int:
    """Count the threads to use. Arrow follows OMP_NUM_THREADS, which Spark sets for its tasks."""
    return min(int(pa.cpu_count()), machine_cores(), MAX_THREADS)


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], most: int = MAX_THREADS
) -> Iterator[Result]:
    """Do as `map`, in so many threads at `most`. The caller's thread takes a few items ahead."""
    items = iter(items)
    first = deque(islice(items, 2))
    threads = min(thread_count(), most) if len(first) > 1 else 1
    items = chain((first.popleft() for _ in range(len(first))), items)
    if threads <= 1:
        yield from map(work, items)
        return
    pool, waiting = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(pool.submit(copy_context().run, work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
