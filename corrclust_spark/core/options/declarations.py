"""Declares an option once: its default, its check, and what the command line says of it.

The other files here have the declarations, and `cli/flags.py` makes a flag of each.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

from corrclust_spark.core.errors import InputError

# A check takes an option's name and the caller's value. It returns the value to use, or raises.
OptionCheck = Callable[[str, Any], Any]
Group = TypeVar("Group", bound="Options")


@dataclass(frozen=True)
class Option:
    """Describes one option. Its name and its default are those of the field that it belongs to.

    Attributes:
        help: The text in `--help`.
        type: Turns the flag's text into a value. `bool` makes a switch, and `Path` a location.
        flag: The flag's name, where that is not the field's name with hyphens.
        implies: The switch that giving this option turns on.
        repeats: Whether the flag may be given several times, which makes a list.
        nullable: Whether None means "not given". If not, None is checked like any other value.
    """

    help: str
    type: Callable[[str], Any] = str
    metavar: str | None = None
    flag: str | None = None
    choices: tuple[str, ...] | None = None
    check: OptionCheck | None = None
    implies: str | None = None
    repeats: bool = False
    nullable: bool = True

    def validate(self, name: str, value: Any) -> Any:
        """Check a value that the caller gave, and return it in the form that the engines use."""
        name = name.replace("_", "-")
        if self.type is bool:
            return check_switch(name, value)
        if self.choices is not None and not (isinstance(value, str) and value in self.choices):
            raise InputError(f"{name} must be one of {', '.join(self.choices)}; not {value!r}.")
        return value if self.check is None else self.check(name, value)


def option(help: str, *, default: object = None, **details: Any) -> Any:
    """Declare a field of a group of `Options`. The `details` are the attributes of `Option`."""
    return field(default=default, metadata={"option": Option(help, **details)})


def switch(help: str, *, default: bool = False, implies: str | None = None) -> Any:
    """Declare an option that is on or off."""
    return option(help, default=default, type=bool, implies=implies)


def check_switch(name: str, value: Any) -> bool:
    """Accept True and False, also NumPy's, and 1 and 0. Any text would count as true."""
    is_numpys = type(value).__module__ == "numpy" and type(value).__name__ in ("bool", "bool_")
    if not (is_numpys or (isinstance(value, Integral) and int(value) in (0, 1))):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options, whose fields are declared with `option` and `switch`."""

    @classmethod
    def declarations(cls) -> dict[str, Option]:
        """Return the declaration of each option by its name."""
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    @classmethod
    def of(cls: type[Group], arguments: Mapping[str, Any]) -> Group:
        """Pick this group's values from a call's arguments or a command's flags, and check them."""
        given = {
            name: declared.validate(name, arguments[name])
            for name, declared in cls.declarations().items()
            if name in arguments and not (declared.nullable and arguments[name] is None)
        }
        implied: dict[str, Any] = {}
        for name, declared in cls.declarations().items():
            if given.get(name, False) is not False and declared.implies is not None:
                implied |= imply(name, declared.implies, given)
        return cls(**cls._reconcile(given | implied))

    def changed(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Return those of the options, by default of all, whose values are not the defaults."""
        values = {name: getattr(self, name) for name in names or self.declarations()}
        return {name: own for name, own in values.items() if own != getattr(type(self), name)}

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Apply the rules that span several options to the values that were given."""
        return given


def imply(name: str, switch: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Turn on the switch that an option or a table needs, unless the caller turned it off."""
    if given.get(switch) is not None and not check_switch(switch, given[switch]):
        raise InputError(
            f"{name.replace('_', '-')} needs --{switch.replace('_', '-')} ({switch}=True), which "
            "is turned off. Leave out one of them."
        )
    return {switch: True}


def is_number(value: object) -> bool:
    """Tell whether a value is a finite number, which True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole_number(least: int, most: int) -> OptionCheck:
    """Make the check for an integer from `least` to `most`."""

    def check(name: str, value: Any) -> int:
        is_integer = isinstance(value, Integral) and not isinstance(value, bool)
        if is_integer and least <= int(value) <= most:
            return int(value)
        raise InputError(
            f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}."
        )

    return check


def parse_count(text: str) -> int:
    """Read a flag's text as a whole number that is not negative."""
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"must be a whole number, 0 or more; not {text!r}")
    return int(text)
