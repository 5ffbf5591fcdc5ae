"""Makes the classes that plugins hand over explain a wrong argument.

Only what could never have worked is refused: a list will do for a tuple, and 4.0 for 4.
"""

import collections.abc as abc
import inspect
import os
import reprlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache, wraps
from numbers import Real
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

import numpy as np

from asmc_bridge.errors import ArgumentError

C = TypeVar("C", bound=type)


class _Kind(NamedTuple):
    words: str
    admits: Callable[[Any], bool]


def explained(cls: C) -> C:
    """Hold a dataclass's arguments to its annotations, before its own `__post_init__` runs."""
    initialise = cls.__init__  # type: ignore[misc]
    signature = inspect.signature(cls).replace(return_annotation=inspect.Signature.empty)
    declared: dict[str, Any] = {field.name: field for field in fields(cls)}

    def checked(name: str, value: Any) -> Any:
        field = declared[name]
        may_be_none = isinstance(field.default, str) or field.metadata.get("may_be_none")
        if value is field.default or (value is None and may_be_none):
            return value
        kind, container = _kind(field.type), get_origin(field.type)
        if container in (tuple, frozenset) and isinstance(value, abc.Iterator):
            value = list(value)
        if not kind.admits(value):
            raise ArgumentError(
                f"the `{name}` of {cls.__name__} must be {kind.words}, not {reprlib.repr(value)}"
            )
        return container(value) if container in (tuple, frozenset) else value

    @wraps(initialise)
    def __init__(self: object, *positional: Any, **named: Any) -> None:
        try:
            if len(positional) > len(declared) or named.keys() - declared.keys():
                raise TypeError
            initialise(
                self,
                *map(checked, declared, positional),
                **{name: checked(name, value) for name, value in named.items()},
            )
        except TypeError:
            _explain_call(cls.__name__, signature, positional, named)
            raise

    cls.__init__ = __init__  # type: ignore[misc]
    return cls


def _explain_call(
    name: str, signature: inspect.Signature, positional: tuple[Any, ...], named: dict[str, Any]
) -> None:
    try:
        signature.bind_partial(*positional, **named)  # a misspelt name comes before a missing one
        signature.bind(*positional, **named)
    except TypeError as error:
        listed = ", ".join(
            each.name + " (optional)" * (each.default is not each.empty)
            for each in signature.parameters.values()
        )
        raise ArgumentError(f"{name}: {error}; it takes {listed}") from None


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and float(value).is_integer()


def _is_collection(value: Any) -> bool:
    return isinstance(value, abc.Iterable) and not isinstance(value, str | bytes)


_PLAIN = {
    str: _Kind("a string", lambda value: isinstance(value, str | os.PathLike | Real)),
    int: _Kind("a whole number", _is_whole),
    float: _Kind("a number", lambda value: hasattr(value, "__float__")),
    bool: _Kind("True or False", lambda value: not callable(value) and not isinstance(value, str)),
    type(None): _Kind("None", lambda value: value is None),
    abc.Callable: _Kind("a function", callable),
    abc.Mapping: _Kind("a dict", lambda value: isinstance(value, abc.Mapping)),
}


@cache
def _kind(hint: Any) -> _Kind:
    origin, parts = get_origin(hint) or hint, get_args(hint)
    origin = get_origin(getattr(origin, "__value__", None)) or origin  # NDArray may be an alias
    if origin in _PLAIN:
        return _PLAIN[origin]
    if origin is Annotated:
        return _kind(parts[0])
    if origin is Literal:
        words = "one of " + ", ".join(map(repr, parts))
        return _Kind(words, lambda value: isinstance(value, str) and value in parts)
    if origin in (Union, UnionType):
        kinds = [_kind(part) for part in parts]
        words = " or ".join(kind.words for kind in kinds)
        return _Kind(words, lambda value: any(kind.admits(value) for kind in kinds))
    if origin is np.ndarray:
        return _Kind("a numpy array", _is_collection)
    if hint == abc.Sequence[str]:  # rows may be a library's sequences, and names a string's letters
        return _Kind("a list of strings", lambda value: isinstance(value, abc.Iterable))
    if origin is tuple and parts[-1] is not ...:
        kinds = [_kind(part) for part in parts]
        return _Kind(
            "a tuple of " + " and ".join(kind.words for kind in kinds),
            lambda value: (
                isinstance(value, tuple)
                and len(value) == len(kinds)
                and all(kind.admits(item) for kind, item in zip(kinds, value, strict=True))
            ),
        )
    if origin in (tuple, frozenset, abc.Sequence):
        item = _kind(parts[0])
        return _Kind(
            f"a {'set' if origin is frozenset else 'list'} in which each item is {item.words}",
            lambda value: (
                _is_collection(value)
                and (isinstance(value, abc.Iterator) or all(map(item.admits, value)))
            ),
        )
    words = f"{'an' if origin.__name__[0] in 'AEIOU' else 'a'} {origin.__name__}"
    if is_dataclass(origin):
        return _Kind(words, lambda value: all(hasattr(value, f.name) for f in fields(origin)))
    return _Kind(words, lambda value: isinstance(value, origin))
