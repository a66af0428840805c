"""A progress bar, for the command line on a terminal."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from corrclust_spark.core.run_log import log

ReportProgress = Callable[[float], object]


@contextmanager
def progress_bar(title: str, size: float) -> Iterator[ReportProgress]:
    """Show a bar of `size` bytes. Yields the function to call with each number of bytes done."""
    if not (size and log.isEnabledFor(logging.INFO) and sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=size, unit="B", unit_scale=True, leave=False) as shown:
        yield lambda done: shown.update(min(done, size - shown.n))
