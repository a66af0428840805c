"""The two kinds of failure: those that the user must fix, and those that a retry may cure."""

import errno
from importlib.util import find_spec
from typing import TypeVar

Held = TypeVar("Held")

KERNEL_MODULES = ("numba", "numpy", "pyarrow")
REPORT_MODULES = ("jinja2", "matplotlib", "networkx", "scipy")
STREAM_MODULES = ("numpy", "pyarrow")
_PACKAGE_OF = {"sklearn": "scikit-learn"}


class InputError(ValueError):
    """The options, the data or the installation are at fault; the message names the remedy."""


class RunError(RuntimeError):
    """The machines or their storage failed, in a way that the message explains with no trace."""


def storage_error(problem: str, error: OSError, remedy: str) -> Exception:
    """Make an `InputError` if the path is at fault. A full disk or a lost connection may pass."""
    lasting = (
        *(errno.EACCES, errno.EPERM, errno.EROFS),
        *(errno.EEXIST, errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG),
    )
    kind = InputError if error.errno in lasting else RunError
    return kind(f"{problem}: {error.strerror or error}.\n{remedy}")


def capped_error(problem: str, cap: str) -> RunError:
    """Make the error for a process that lacked memory under a `ulimit`."""
    return RunError(
        f"{problem}, under a cap on memory: {cap}.\n"
        "Raise or lift that cap. It counts all that libraries and threads reserve, which is "
        "gigabytes more than they use."
    )


def check_read_back(what: str, written: int, found: int) -> None:
    """Stop if a table that was just written does not come back whole."""
    if found != written:
        raise RunError(
            f"{what} was written with {written:,} rows, but came back with {found:,}.\n"
            "Check that the driver and all executors share that folder, and that nothing else "
            "deletes from it."
        )


def require(purpose: str, extra: str, *modules: str) -> None:
    """Refuse early when the optional packages behind a feature are not installed."""
    missing = [_PACKAGE_OF.get(module, module) for module in modules if find_spec(module) is None]
    if missing:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which this Python lacks.\n"
            f"Install the extra, corrclust-spark[{extra}], or: pip install {' '.join(missing)}"
        )


def printable(text: str) -> str:
    """Spell out the characters in users' text that would steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def unless_released(tables: Held | None) -> Held:
    """Return the tables of a result, or refuse if it has let go of them."""
    if tables is None:
        raise InputError("This result was released. Use it before release(), or inside `with`.")
    return tables


def counted(number: int, noun: str, plural: str = "s") -> str:
    """Write a number with its noun, as in "1 key" and "1,000 keys"."""
    return f"{number:,} {noun}{'' if number == 1 else plural}"
