"""`--config FILE`: a TOML file whose keys are the flags' names, and which flags override."""

import argparse
import glob
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from corrclust_spark.cli.flags import location
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.checks import check_key_cols
from corrclust_spark.core.progress import log
from corrclust_spark.files.filesystem import LocalFiles, is_url
from corrclust_spark.files.inputs import STDIN, is_relative
from corrclust_spark.files.text.encoding import detect_encoding

# A flag for one of these also overrides the config's value for the other, or for itself in
# place of adding to it.
_ALTERNATIVES = (("epsilon", "rounds"), ("threshold", "max_distance"), ("key_cols",))


def _load(path: Path) -> dict[str, Any]:
    if is_url(str(path)) and not path.exists():
        scheme = str(path).partition(":")[0]
        raise InputError(f"A config is named by its path, not by a URL of {scheme}. Copy it here.")
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        try:
            import tomli as tomllib
        except ImportError:
            raise InputError(
                "On Python 3.10, a config needs tomli.\n"
                "Install it (pip install tomli), or give flags."
            ) from None
    try:
        raw = path.read_bytes()
        return tomllib.loads(raw.decode(detect_encoding(raw, None)).lstrip("\ufeff"))
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"The config {path} is not valid TOML: {error}.") from error


def read_model(flags: argparse.Namespace) -> None:
    """Put the stored model in the place of --model: a config's name, or a config's own as JSON."""
    if (given := getattr(flags, "model", None)) is None:
        return
    with suppress(ValueError):
        if given.startswith("{"):
            flags.model = json.loads(given)
            return
    flags.model_file, flags.model = given, _load(Path(given)).get("model", given)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _action(parser: argparse.ArgumentParser, key: str) -> argparse.Action | None:
    return next((each for each in parser._actions if _flag(key) in each.option_strings), None)


def _is_relative_path(action: argparse.Action | None, value: Any) -> bool:
    text = str(value)
    is_path = action is not None and action.type is location and text not in ("", STDIN)
    is_path = is_path and not isinstance(value, dict)
    return is_path and is_relative(text)


def _located(parser: argparse.ArgumentParser, path: Path, values: dict[str, Any]) -> Path:
    """Return the config's path in the folder where its relative paths start.

    YARN ships each file to a cache of its own, and links to it from the working folder. So a link's
    own folder counts, unless what the config names lies beside the file that it points to.
    """
    link, real = path.parent.resolve() / path.name, path.resolve()
    named = [
        str(value)
        for key, value in values.items()
        if _is_relative_path(_action(parser, key), value)
    ]
    if link.parent == real.parent or not any(
        LocalFiles().matches(f"{glob.escape(str(real.parent))}/{name}")
        or (real.parent / name).exists()
        for name in named
    ):
        return link
    log.warning(f"{path} is a link to {real}. Its relative paths start there, where its files lie.")
    return real


def _as_flags(parser: argparse.ArgumentParser, path: Path, key: str, value: Any) -> list[str]:
    """Spell one key of a config as the flags that it stands for."""
    flag, action = _flag(key), _action(parser, key)
    if action is None or action.dest in ("config", "help"):
        raise InputError(f'{path} has the unknown key "{key}". Keys are the flags in --help.')
    if key == "model" and isinstance(value, dict):
        return [f"{flag}={json.dumps(value, default=str)}"]
    if isinstance(value, bool) != (action.nargs == 0) or isinstance(value, dict):
        wanted = "true or false" if action.nargs == 0 else "a number or quoted text"
        raise InputError(f'In {path}, "{key}" must be {wanted}.')
    if isinstance(value, bool):
        return [flag if value else next(other for other in action.option_strings if other != flag)]
    if isinstance(value, list) and action.metavar == "A,B":
        lists = check_key_cols(key, value) if action.dest == "key_cols" else [value]
        if any("," in str(each) for own in lists for each in own):
            raise InputError(
                f'In {path}, a value of "{key}" has a comma, which only Python can give.'
            )
        return [f"{flag}={','.join(map(str, own))}" for own in lists]
    if isinstance(value, list) and not isinstance(action.default, list):
        raise InputError(f'In {path}, "{key}" takes one value, not a list.')
    if _is_relative_path(action, value):
        value = path.parent / str(value)
    return [f"{flag}={each}" for each in (value if isinstance(value, list) else [value])]


def parse_with_config(
    parser: argparse.ArgumentParser, argv: Sequence[str], example: Path | None
) -> argparse.Namespace:
    """Parse the flags over the config's values. Relative paths in a config start at its folder."""
    flags = parser.parse_args(argv)
    dropped = [
        key
        for keys in _ALTERNATIVES
        if any(getattr(flags, key) is not None for key in keys)
        for key in keys
    ]
    if flags.config is not None:
        path = Path(flags.config)
    elif flags.input is None and example is not None and example.exists():
        log.info(f"No --input or --config: clustering the bundled example, as {example} says.")
        path = example
        dropped += ["overwrite"] if flags.output is not None else []
    else:
        return flags
    values = _load(path)
    located = _located(parser, path, values)
    given = [
        flag
        for key, value in values.items()
        if key.replace("-", "_") not in dropped
        for flag in _as_flags(parser, located, key, value)
    ]
    try:
        return parser.parse_args([*given, *argv, f"--config={path}"])
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error
