"""Turning what a user typed into checked options."""

import operator
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, TypeVar, get_args, get_origin

import numpy as np

from cpr_dl.errors import InputError

Value = TypeVar("Value")
_SWITCH_WORDS = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCH_WORDS |= dict.fromkeys(("false", "no", "off", "0"), False)


@dataclass(frozen=True)
class Options:
    """What every method's options derive from."""

    @property
    def delay_s(self) -> float:
        """How far ahead of a sample the method reads before it can clean that sample."""
        raise NotImplementedError


def bounded(default: Value, low: float, high: float) -> Value:
    """A numeric option that must lie from `low` to `high`."""
    return field(default=default, metadata={"limits": (low, high)})


def parse_options(method: str, kind: type[Options], given: Mapping[str, object]) -> Options:
    """Build a method's options from Python values or their text."""
    known = {option.name: option for option in fields(kind)}
    values = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{method} has no option {name!r}; it has {', '.join(known)}")
        try:
            values[name] = _convert(value, known[name].type, known[name].metadata.get("limits"))
        except (TypeError, ValueError, KeyError, OverflowError):
            raise InputError(
                f"{method}: option {name} is {value!r}; give {_expected(known[name])}"
            ) from None
    return kind(**values)


def _convert(value: Any, kind: Any, limits: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return arguments[arguments.index(value)]
    if origin is tuple:
        items = value.strip("()[], ").split(",") if isinstance(value, str) else np.ravel(value)
        if not len(items):
            raise ValueError
        return tuple(_convert(item, arguments[0], limits) for item in items)
    if type(None) in arguments:
        return None if str(value).lower() == "none" else _convert(value, arguments[0], limits)
    if kind is bool:
        return _SWITCH_WORDS[str(value).lower()]
    if isinstance(value, bool | np.bool_):
        raise TypeError
    number = operator.index(value) if kind is int and not isinstance(value, str) else kind(value)
    if not limits[0] <= number <= limits[1]:
        raise ValueError
    return number


def _expected(option: Field[Any]) -> str:
    origin, arguments = get_origin(option.type), get_args(option.type)
    if origin is Literal:
        return f"one of {', '.join(arguments)}"
    if option.type is bool:
        return "true or false"
    low, high = option.metadata["limits"]
    noun = "whole number" if int in (option.type, *arguments) else "number"
    number = f"a {noun} from {low:g} to {high:g}"
    if origin is tuple:
        return f"{number}, or several with commas between"
    return f"{number}, or none" if arguments else number
