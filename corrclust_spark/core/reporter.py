"""Carries a run's warnings and progress to its user.

A step calls `warn`, `doing` and `stage`, which go to the reporter that is listening. They return
nothing, so no step can be steered by them. What a step finds out, it returns as its figures.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from corrclust_spark.core.progress import activity, log
from corrclust_spark.core.secrets import without_secrets

# What the run is doing in each stage of the summary's `seconds`.
_STAGES = {
    "read": "reading",
    "lp": "rounding the LP solution",
    "rounds": "running the rounds",
    "assign": "assigning clusters",
    "refine": "refining",
    "details": "finding the details",
    "previous": "carrying over ids",
    "history": "listing the changes",
    "cost": "counting the cost",
    "write": "writing",
}


@dataclass
class Reporter:
    """Keeps the warnings and the seconds for a summary. `announce` shows what the run is doing.

    One that `is_quiet` listens to a trial or a side job, of which the user need not hear.
    """

    announce: Callable[[str], AbstractContextManager[None]] = activity
    is_quiet: bool = False
    warnings: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Be the reporter of this thread for the length of a block."""
        token = _LISTENING.set(self)
        try:
            yield
        finally:
            _LISTENING.reset(token)


_LISTENING: ContextVar[Reporter] = ContextVar("reporter")


def _reporter() -> Reporter:
    return _LISTENING.get(Reporter())


def tell(message: str, level: int = logging.INFO) -> None:
    """Log a line of progress."""
    log.log(logging.DEBUG if _reporter().is_quiet else level, without_secrets(message))


def warn(*messages: str) -> None:
    """Tell the user each message once, and keep it for the summary."""
    for message in map(without_secrets, messages):
        if message not in _reporter().warnings:
            _reporter().warnings.append(message)
            tell(message, logging.WARNING)


def doing(title: str) -> AbstractContextManager[None]:
    """Show that the run is "reading" or the like, for the length of a block."""
    return _reporter().announce(title)


def spend(name: str, more: float) -> None:
    """Add some seconds to the stage of this name."""
    seconds = _reporter().seconds
    seconds[name] = round(seconds.get(name, 0) + more, 3)


@contextmanager
def stage(name: str) -> Iterator[None]:
    """Add the time that the block takes to the stage of this name."""
    start = time.perf_counter()
    try:
        with doing(_STAGES[name]):
            yield
    finally:
        spend(name, time.perf_counter() - start)
