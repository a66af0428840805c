"""The `corrclust` command and the spark-submit job: parsing, logging and the exit status."""

import atexit
import errno
import gc
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from corrclust_spark import __version__
from corrclust_spark.cli.commands import ask, cluster, evaluate, explain, lp, tune
from corrclust_spark.cli.config import parse_with_config, read_model
from corrclust_spark.cli.console import logging_to_console
from corrclust_spark.cli.flags import Parser, warn_of_repeats
from corrclust_spark.core.errors import InputError, RunError, capped_error
from corrclust_spark.core.machine import memory_cap
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.files.filesystem import is_url

COMMANDS = {
    "cluster": cluster,
    "ask": ask,
    "tune": tune,
    "evaluate": evaluate,
    "explain": explain,
    "lp": lp,
}
_LARGEST_LIBRARY = 512 << 20
_NO_MEMORY = (
    "Python ran out of memory.\nGive it more, or use --engine spark. A lower --memory helps only "
    "`cluster` with no refinement, weights or rules, where the pairs can wait on disk."
)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # PySpark's handler of SIGINT cancels the jobs, which would go on writing during the clean-up.
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(number, frame)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let a scheduler's SIGTERM unwind the stack so that clean-up runs."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, _interrupt) if in_main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def _run(argv: Sequence[str], example: Path | None) -> None:
    parser = Parser(prog="corrclust", description="Correlation clustering of similar pairs.")
    parser.add_argument("--version", action="version", version=f"corrclust {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.add_flags(commands.add_parser(name, help=module.HELP, description=module.HELP))
    flags = parser.parse_args(argv)
    warn_of_repeats(commands.choices[flags.command], argv)
    if flags.command == "cluster":
        flags = parse_with_config(commands.choices["cluster"], argv[1:], example)
    read_model(flags)
    COMMANDS[argv[0]].run(flags)


def _outcome(error: BaseException) -> tuple[int, str | None]:
    """Return the exit status for a failure, and its message unless it is a fault of ours."""
    if isinstance(error, InputError):
        return 2, str(error)
    if isinstance(error, PermissionError):
        if is_url(str(error.filename)):
            return 2, f"No permission for {error.filename}: {error.strerror}\nCheck the login."
        return 2, f"No permission for {error.filename or error}. Check its owner."
    if isinstance(error, KeyboardInterrupt):
        return 1, "Stopped by a signal."
    if isinstance(error, RunError):
        return 1, str(error)
    number = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        cap = memory_cap()
        return 1, str(capped_error("Python ran out of memory", cap)) if cap else _NO_MEMORY
    # A library that cannot be loaded, or cannot start a thread, fails with any kind of error.
    if number is None and (cap := memory_cap(within=_LARGEST_LIBRARY)):
        return 1, str(capped_error("Python most likely ran out of memory", cap))
    if isinstance(error, OSError):
        return 1, f"The storage or the network failed: {error}\nIt is safe to run the job again."
    return 1, None


def main(argv: Sequence[str] | None = None, example: Path | None = None) -> int:
    """Run a command. Returns 0 if done, 2 if the user's flags or data are at fault, else 1.

    `example` is the config to use when there is neither --input nor --config.
    """
    if argv is None or example:  # The process is ours, and need not look for garbage as it ends.
        atexit.register(gc.freeze)
    argv = sys.argv[1:] if argv is None else argv
    with logging_to_console(), _unwinding_on_sigterm():
        try:
            _run(argv, example)
        except (Exception, KeyboardInterrupt) as error:
            status, message = _outcome(error)
            if message is None or (status == 1 and "--verbose" in argv):
                print(without_secrets(traceback.format_exc()), end="", file=sys.stderr)
            if message is not None:
                print(f"error: {without_secrets(message)}", file=sys.stderr)
            return status
    return 0
