"""`--config FILE`: a TOML file whose keys are the flags' names, and which flags override."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from corrclust_spark.cli.flags import location
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.run_log import log
from corrclust_spark.files.encoding import detect_encoding

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def _load(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode(detect_encoding(raw, None)).lstrip("\ufeff"))
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"The config {path} is not valid TOML: {error}.") from error


def _as_flags(parser: argparse.ArgumentParser, path: Path, key: str, value: Any) -> list[str]:
    """Spell one key of a config as the flags that it stands for."""
    flag = "--" + key.replace("_", "-")
    action = next((each for each in parser._actions if flag in each.option_strings), None)
    if action is None or action.dest in ("config", "help"):
        raise InputError(f'{path} has the unknown key "{key}". Keys are the flags in --help.')
    if isinstance(value, bool) != (action.nargs == 0) or isinstance(value, dict):
        wanted = "true or false" if action.nargs == 0 else "a number or quoted text"
        raise InputError(f'In {path}, "{key}" must be {wanted}.')
    if isinstance(value, bool):
        return [flag if value else next(other for other in action.option_strings if other != flag)]
    if isinstance(value, list) and not isinstance(action.default, list):
        raise InputError(f'In {path}, "{key}" takes one value, not a list.')
    if action.type is location and ":" not in str(value) and not str(value).startswith("~"):
        value = path.parent / str(value) if value else value
    return [f"{flag}={each}" for each in (value if isinstance(value, list) else [value])]


def parse_with_config(
    parser: argparse.ArgumentParser, argv: Sequence[str], example: Path | None
) -> argparse.Namespace:
    """Parse the flags over the config's values. Relative paths in a config start at its folder."""
    flags = parser.parse_args(argv)
    dropped = ["epsilon", "rounds"] if flags.epsilon is not None or flags.rounds is not None else []
    if flags.config is not None:
        path = Path(flags.config)
    elif flags.input is None and example is not None and example.exists():
        log.info(f"No --input or --config: clustering the bundled example, as {example} says.")
        path = example
        dropped += ["overwrite"] if flags.output is not None else []
    else:
        return flags
    values = _load(path)
    given = [
        flag
        for key, value in values.items()
        if key not in dropped
        for flag in _as_flags(parser, path.resolve(), key, value)
    ]
    try:
        return parser.parse_args([*given, *argv])
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error
