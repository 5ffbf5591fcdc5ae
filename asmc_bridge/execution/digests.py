"""Short names for plain data, by which stored work is recognised.

A field that has its default is left out, so a release that adds one changes no digest.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.selection import Selection
from asmc_bridge.compiled.record import Record
from asmc_bridge.execution.packing import pack

_DIGITS = 6


def digest(*values: object) -> str:
    return _hash(pack(_essence(values, rough=False)))


def digest_task(task: object) -> str:
    """Blind to the last digits of its numbers.

    Those differ between kinds of processor, and a job that is resumed on another node of a
    cluster must still recognise its work.
    """
    return _hash(pack(_essence(task, rough=True)))


def digest_moves(selection: Selection) -> str:
    uses = [
        (c.move.name, c.subject, c.weight, c.fitted_weight, c.tuning) for c in selection.choices
    ]
    return digest(uses, selection.cycle)


def split_digest(analysis: Analysis) -> tuple[str, str]:
    """Of the data, and of all else that bears on the result. A file's layout is in neither."""
    data = digest(analysis.taxa, [partition.characters for partition in analysis.partitions])
    partitions = tuple(replace(p, characters=p.characters[:0]) for p in analysis.partitions)
    unnamed = replace(analysis, name="", source="", notes=(), ignored=(), warnings=())
    return data, digest(replace(unnamed, partitions=partitions))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _essence(value: Any, rough: bool) -> Any:
    if isinstance(value, float) and rough:
        return f"{value:.{_DIGITS}e}"
    if isinstance(value, np.ndarray):
        if rough and value.dtype.kind == "f":
            value = np.arcsinh(np.nan_to_num(value)).round(_DIGITS) + 0.0  # no -0.0
        return value.dtype.str, value.shape, _hash(value.tobytes())
    if isinstance(value, Record):
        return _essence(value.__getstate__(), rough)
    if is_dataclass(value):
        stated = {}
        for field in fields(value):
            item = getattr(value, field.name)
            if field.compare and not (type(item) is type(field.default) and item == field.default):
                stated[field.name] = item
        return type(value).__name__, _essence(stated, rough)
    if isinstance(value, Mapping):
        return {key: _essence(item, rough) for key, item in value.items()}
    if isinstance(value, frozenset | set):
        return _essence(sorted(value), rough)
    if isinstance(value, list | tuple):
        return [_essence(item, rough) for item in value]
    return value
