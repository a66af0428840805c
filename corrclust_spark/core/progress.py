"""Signs of life: what a run is doing, as a bar on a terminal or as a line in a log now and then."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

log = logging.getLogger("corrclust_spark")

LINE_SECONDS = 30.0
TICK_SECONDS = 0.5
_BAR_CELLS = 20

ReportProgress = Callable[[float], object]


class Share(NamedTuple):
    """How much of the work in hand is done, as a fraction and in words."""

    fraction: float
    words: str


Measure = Callable[[], Share | None]


@dataclass(eq=False)
class _Activity:
    title: str
    measure: Measure | None
    start: float = field(default_factory=time.monotonic)

    def describe(self, as_bar: bool) -> str:
        share = None
        with suppress(Exception):  # The run itself reports a Spark that has failed.
            share = self.measure() if self.measure else None
        minutes, seconds = divmod(int(time.monotonic() - self.start), 60)
        words = f"{minutes}:{seconds:02}" + (f", {share.words}" if share else "")
        if not as_bar:
            return f"still {self.title}: {words}"
        cells = "#" * int(_BAR_CELLS * share.fraction if share else 0)
        return f"[{cells:<{_BAR_CELLS}}] {words}: {self.title}"


class _Watch:
    """One thread reports on the latest activity, for as long as there is any."""

    def __init__(self) -> None:
        self.draw: Callable[[str], None] | None = None
        self._activities: list[_Activity] = []
        self._lock, self._ended = threading.RLock(), threading.Event()

    def begin(self, activity: _Activity) -> None:
        with self._lock:
            if not self._activities:
                self._ended = threading.Event()
                threading.Thread(target=self._report, args=[self._ended], daemon=True).start()
            self._activities.append(activity)
            if self.draw:
                self.draw(activity.describe(as_bar=True))

    def end(self, activity: _Activity) -> None:
        with self._lock:
            self._activities.remove(activity)
            if not self._activities:
                self._ended.set()
                if self.draw:
                    self.draw("")

    def _report(self, ended: threading.Event) -> None:
        last_line = time.monotonic()
        while not ended.wait(TICK_SECONDS):
            draw, latest = self.draw, self._activities[-1:]
            if latest and (draw or time.monotonic() - last_line >= LINE_SECONDS):
                text, last_line = latest[0].describe(as_bar=draw is not None), time.monotonic()
                with self._lock:
                    if not ended.is_set():
                        (draw or log.info)(text)


_WATCH = _Watch()


def draw_bars(draw: Callable[[str], None] | None) -> None:
    """Pass each state of the bar to `draw`, and "" at its end. With None, lines go to the log."""
    _WATCH.draw = draw


@contextmanager
def activity(title: str, measure: Measure | None = None) -> Iterator[None]:
    """Report that the block is "reading" or the like, if the log shows information at all."""
    if not log.isEnabledFor(logging.INFO):
        yield
        return
    current = _Activity(title, measure)
    _WATCH.begin(current)
    try:
        yield
    finally:
        _WATCH.end(current)


@contextmanager
def progress_bar(title: str, size: float) -> Iterator[ReportProgress]:
    """Report a pass over `size` bytes. Yields the function to call with each further amount."""
    done = 0.0

    def advance(more: float) -> None:
        nonlocal done
        done = min(done + more, size)

    with activity(title, lambda: Share(done / size, f"{done / size:.0%}") if size else None):
        yield advance
