"""The command's log on stderr, with a progress bar below it if that is a terminal."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from corrclust_spark.core.progress import draw_bars, log
from corrclust_spark.core.secrets import without_secrets

_ERASE = "\r\x1b[K"


class _Console(logging.StreamHandler):  # type: ignore[type-arg]
    _has_bar = False

    def format(self, record: logging.LogRecord) -> str:
        erase, self._has_bar = _ERASE * self._has_bar, False
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        return erase + kind + without_secrets(record.getMessage())

    def draw(self, bar: str) -> None:
        assert self.lock is not None
        with self.lock, suppress(OSError):
            self.stream.write(_ERASE + bar[: shutil.get_terminal_size().columns - 1])
            self.stream.flush()
            self._has_bar = bool(bar)


def _draw_on_console() -> None:
    for handler in log.handlers:
        if isinstance(handler, _Console) and os.environ.get("TERM") != "dumb":
            draw_bars(handler.draw)


def use_terminal_of(jvm: Any) -> None:
    """Draw bars if the JVM has a terminal: spark-submit passes our output on through a pipe."""
    console = jvm.System.console()
    # From Java 22 to 24 there is always a console, which says whether it is a terminal.
    if console is not None and ("isTerminal" not in dir(console) or console.isTerminal()):
        _draw_on_console()


@contextmanager
def logging_to_console() -> Iterator[None]:
    """Show the log for the length of a command."""
    handler, level = _Console(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    if handler.stream is not None and handler.stream.isatty():
        _draw_on_console()
    try:
        yield
    finally:
        draw_bars(None)
        log.removeHandler(handler)
        log.setLevel(level)
