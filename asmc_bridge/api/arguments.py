"""Checks a call's arguments against their annotations, and says what would have worked."""

import difflib
import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from asmc_bridge.errors import InputError

P = ParamSpec("P")
R = TypeVar("R")

FilePath = str | os.PathLike[str]

_NAMES: dict[object, str] = {
    NoneType: "None",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
}
_LISTS = (Iterable, Sequence, tuple, list)


class ArgumentError(InputError, TypeError):
    """It is also what Python itself raises for a wrong argument."""


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """A function's `**keywords` are left for it to check, with `fit_keywords`."""
    signature, kinds = inspect.signature(function), get_type_hints(function)
    named = [name for name, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD]

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        if len(named) == len(signature.parameters):
            _refuse_unknown(function.__name__, kwargs, named)
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            usage = signature.replace(
                parameters=[p.replace(annotation=p.empty) for p in signature.parameters.values()],
                return_annotation=signature.empty,
            )
            raise ArgumentError(f"{error}; call {function.__name__}{usage}") from None
        for name in bound.arguments.keys() & named:
            bound.arguments[name] = fit(name, bound.arguments[name], kinds.get(name, object))
        return function(*bound.args, **bound.kwargs)

    return call


def fit_keywords(
    function: Callable[..., object], given: Mapping[str, object], *groups: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Sort a function's further keywords into groups, each of which gives their types by name."""
    own = [
        name
        for name, p in inspect.signature(function).parameters.items()
        if p.kind == p.KEYWORD_ONLY
    ]
    _refuse_unknown(function.__name__, given, [*own, *(name for group in groups for name in group)])
    return [
        {name: fit(name, value, kinds[name]) for name, value in given.items() if name in kinds}
        for kinds in groups
    ]


def fit(name: str, value: object, kind: Any) -> Any:
    """The value as that type, if it stands for one: 3e4 is a whole number, and an array a list."""
    try:
        return _fit(value, kind)
    except _Misfit:
        shown = repr(value) if len(repr(value)) < 60 else f"this {type(value).__name__}"
        raise ArgumentError(f"{name} must be {_describe(kind)}, not {shown}") from None


class _Misfit(Exception):
    pass


def _fit(value: Any, kind: Any) -> Any:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Any, object):
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if origin in (Union, UnionType):
        for part in parts:
            with suppress(_Misfit):
                return _fit(value, part)
    elif origin is Literal:
        if isinstance(value, str) and value in parts:
            return value
    elif origin is Mapping:
        if isinstance(value, Mapping):
            return {_fit(key, parts[0]): _fit(item, parts[1]) for key, item in value.items()}
    elif origin in _LISTS:
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return tuple(_fit(item, parts[0]) for item in value)
    elif origin in (int, bool):
        if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
            return origin(value)
    elif _is_function(origin):
        if callable(value):
            return value
    elif isinstance(value, Real if origin is float else origin):
        return value
    raise _Misfit


def _describe(kind: Any) -> str:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(_describe(part) for part in parts if part is not NoneType)
    if origin is Literal:
        return f"one of {', '.join(parts)}"
    if origin is Mapping:
        return f"a dict from {_describe(parts[0])} to {_describe(parts[1])}"
    if origin in _LISTS:
        return "a list" if parts[0] is object else f"a list, each item {_describe(parts[0])}"
    return "a function" if _is_function(origin) else _NAMES.get(origin) or f"a {origin.__name__}"


def _is_function(kind: Any) -> bool:
    """Whether this is `Callable`, or a protocol for one."""
    return "__call__" in vars(kind)


def _refuse_unknown(function: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it takes {', '.join(known)}"
            raise ArgumentError(f"{function} has no argument {name!r}; {hint}")
