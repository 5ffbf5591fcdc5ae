"""Reads a result back from its folder. The matrix is not there, so its analysis has none."""

import csv
import json
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_type_hints

import msgspec
import numpy as np

from asmc_bridge.analysis.description import (
    Analysis,
    Clock,
    Distribution,
    MoveSetting,
    Parameter,
    Partition,
    TreeModel,
)
from asmc_bridge.analysis.notation import parse_columns
from asmc_bridge.analysis.toml import read_constraints
from asmc_bridge.errors import InputError, Location
from asmc_bridge.output.folder import COMPARISON, RECORD, SELECTION, SUMMARY
from asmc_bridge.output.particles import read_particles
from asmc_bridge.output.record import FORMAT_VERSION
from asmc_bridge.result import Result, TraceRow
from asmc_bridge.trees.newick import parse_newick

Record = Mapping[str, Any]


def read_stored(directory: Path) -> tuple[Result, Record]:
    """The result, and the record that it was made from."""
    path = directory / RECORD
    location = Location(str(path))
    if not path.is_file():
        raise InputError(f"{directory} holds no {RECORD}; {_advice(directory)}")
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"the result is in format {record['format_version']}, and this release reads "
                f"format {FORMAT_VERSION}; upgrade asmc-bridge",
                location,
            )
        return _result(record, directory), record
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, AttributeError, msgspec.ValidationError) as error:
        raise InputError(f"the result in {directory} is damaged: {error!r}") from error


def _advice(directory: Path) -> str:
    if inner := sorted(str(path.parent) for path in directory.glob(f"*/{RECORD}")):
        return f"choose one of {', '.join(inner)}"
    for other in COMPARISON, SELECTION, SUMMARY:
        if (directory / other).exists():
            return f"it has a {other}, and no single result with its trees"
    if (directory / "checkpoint").is_dir():
        return "its run is unfinished, and `resume` goes on with it"
    return "give a folder that `asmc run` or `save` has written"


def _result(record: Record, directory: Path) -> Result:
    """JSON has null for what is not finite. Other fields are stored under their own names."""
    analysis, sample = _analysis(record), read_particles(directory / "particles.npz")
    found = len(sample), sample.parents.shape[1] // 2 + 1, sample.values.shape[1]
    if found != (record["particles"], record["taxa"], sum(p.size for p in analysis.parameters)):
        raise InputError(f"in {directory}, particles.npz and {RECORD} are of different runs")
    plain = dict(record) | {
        "moves": record["moves"]["used"],
        "seconds": _or(record["seconds"], math.nan),
        "island_log_evidence": [_or(each, -math.inf) for each in record["island_log_evidence"]],
        "diagnostics": {name: _or(each, math.nan) for name, each in record["diagnostics"].items()},
    }
    kinds = get_type_hints(Result)
    names = [field.name for field in fields(Result) if field.name in plain]
    stored = {name: msgspec.convert(plain[name], kinds[name]) for name in names}
    return Result(analysis=analysis, sample=sample, trace=_trace(directory / "trace.tsv"), **stored)


def _analysis(record: Record) -> Analysis:
    data, model = record["data"], record["model"]
    taxa = tuple(data["taxa"])
    numbers = {name: taxon for taxon, name in enumerate(taxa)}
    tree = TreeModel(
        msgspec.convert(model["branch_priors"], tuple[Distribution, ...]),
        fixed_tree=model["fixed_tree"] and parse_newick(model["fixed_tree"], numbers),
        clock=model["clock"] and msgspec.convert(model["clock"], Clock),
        **read_constraints(model, numbers),
    )
    return Analysis(
        name=data["analysis"],
        taxa=taxa,
        partitions=tuple(map(_partition, model["partitions"])),
        parameters=msgspec.convert(model["parameters"], tuple[Parameter, ...]),
        tree=tree,
        move_set=record["moves"]["set"],
        move_settings=msgspec.convert(record["moves"]["changes"], tuple[MoveSetting, ...]),
        outgroup=numbers[model["outgroup"]],
        consensus=record["consensus"]["type"],
        source=data["source"],
        dialect=model["dialect"],
        ignored=tuple(record["ignored"]),
    )


def _partition(stored: Record) -> Partition:
    """Its characters have a column for each site, and no rows."""
    sites = stored["sites"]
    columns = parse_columns(stored["columns"], sites)
    partition = Partition(
        name=stored["name"],
        datatype=stored["datatype"],
        characters=np.zeros((0, sites), np.uint32),
        columns=columns,
        model=stored["model"],
        parameters=stored["parameters"],
        categories=stored["categories"],
        unobservable=frozenset(stored["unobservable"]),
        branch_set=stored["branch_set"],
        reports=frozenset(stored.get("reports", ())),
        **{
            name: stored[name]
            for name in ("rate_model", "width", "code", "rate_weight")
            if name in stored
        },
    )
    if stored["ordered"]:
        return replace(partition, ordered=np.isin(columns, parse_columns(stored["ordered"], sites)))
    return partition


def _trace(path: Path) -> tuple[TraceRow, ...]:
    """A folder that has lost the file is still worth reading."""
    if not path.exists():
        return ()
    rows = csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t")
    filled = [{name: cell or "nan" for name, cell in row.items()} for row in rows]
    return msgspec.convert(filled, tuple[TraceRow, ...], strict=False)


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value
