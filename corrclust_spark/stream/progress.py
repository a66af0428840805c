"""The stream engine's measure of progress: the bytes that a pass has read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from corrclust_spark.core.progress import Share, activity

ReportProgress = Callable[[float], object]


@contextmanager
def progress_bar(title: str, size: float) -> Iterator[ReportProgress]:
    """Report a pass over `size` bytes. Yields the function to call with each further amount."""
    done = 0.0

    def advance(more: float) -> None:
        nonlocal done
        done = min(done + more, size)

    with activity(title, lambda: Share(done / size, f"{done / size:.0%}") if size else None):
        yield advance
