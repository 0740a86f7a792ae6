"""What the public functions accept in place of YAML: the types of their arguments, and keys as keywords."""

import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

from .arrays import RealArray
from .errors import InputError, suggest
from .yaml import fold_key

if TYPE_CHECKING:
    from skrf import Network as Network
else:

    class _ScikitRf(type):
        def __instancecheck__(cls, value: object) -> bool:
            return "skrf" in sys.modules and isinstance(value, sys.modules["skrf"].Network)

    class Network(metaclass=_ScikitRf):
        """Stands for `skrf.Network` in annotations, as scikit-rf takes most of a second to import."""


P = ParamSpec("P")
T = TypeVar("T")

PathLike: TypeAlias = str | os.PathLike[str]

Quantity: TypeAlias = float | str
"""A number in SI units, or a text with its unit: 2.65e10 or "26.5 GHz"."""

Keys: TypeAlias = Mapping[str, object]
"""What a YAML file would hold, as a dict."""

KeysOrFile: TypeAlias = Keys | PathLike

BandLike: TypeAlias = Quantity | Sequence[Quantity] | RealArray | Mapping[str, Quantity]
"""`[low, high]`, "low to high", one frequency, or `{"start": low, "stop": high}`."""


class _Unset:
    def __repr__(self) -> str:
        return "UNSET"


UNSET: Any = _Unset()
"""The default of a keyword that replaces a recipe's key only if it is given. None would clear the key."""


def given(arguments: Mapping[str, Any], *but: str) -> dict[str, Any]:
    """The keys among a function's `locals()`: those that were given, without the arguments `but`."""
    return {name: value for name, value in arguments.items() if value is not UNSET and name not in but}


def takes_keys(function: Callable[P, T]) -> Callable[P, T]:
    """Treats keywords as YAML keys are treated: any letter case will do, and a wrong one is an InputError."""
    parameters = inspect.signature(function).parameters
    choices = [name for name, one in parameters.items() if one.kind is one.KEYWORD_ONLY]
    required = [
        name for name, one in parameters.items() if one.kind is one.KEYWORD_ONLY and one.default is one.empty
    ]

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        keys: Any = {}
        for typed, value in keywords.items():
            key = fold_key(typed)
            if value is None and (key in keys or key not in parameters):
                continue
            if key not in parameters:
                raise InputError(f"unknown key '{typed}'; {suggest(key, choices)}")
            if keys.get(key) is not None or key in set(list(parameters)[: len(arguments)]) - set(choices):
                raise InputError(f"the key '{key}' is given twice")
            keys[key] = value
        if missing := [f"the key '{name}' is missing" for name in required if name not in keys]:
            raise InputError("\n".join(missing))
        return function(*arguments, **keys)  # pyright: ignore[reportCallIssue]

    return checked
