"""The one error that a caller is expected to handle."""

from __future__ import annotations

from importlib.util import find_spec

KERNEL_MODULES = ("numba", "numpy", "pyarrow")
REPORT_MODULES = ("jinja2", "matplotlib", "networkx", "scipy")
STREAM_MODULES = ("numpy", "pyarrow", "tqdm", "xxhash")


class InputError(ValueError):
    """The options, the data or the installation are at fault; the message names the remedy."""


def require(purpose: str, extra: str, *modules: str) -> None:
    """Refuse early when the optional packages behind a feature are not installed."""
    missing = [module for module in modules if find_spec(module) is None]
    if missing:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which this Python lacks.\n"
            f"Install the extra, corrclust-spark[{extra}], or: pip install {' '.join(missing)}"
        )


def printable(text: str) -> str:
    """Spell out the characters in users' text that would steer a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
