"""The tables of a result, as rows and as tab-separated files."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from typing import Any, NamedTuple

from asmc_bridge.result import TraceRow
from asmc_bridge.summary.parameters import ParameterTable
from asmc_bridge.summary.splits import SplitSummary, SplitTable, split_pattern
from asmc_bridge.summary.topologies import Topology

# Every HPD column comes after all of the others, which readers may know by their places.
_STATISTICS = ("mean", "standard_error", "sd", "median", "lower", "upper")
_HPD = ("hpd_lower", "hpd_upper")


class Rows(NamedTuple):
    """A cell that is not known is `None`."""

    header: list[str]
    cells: list[list[Any]]

    def tsv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        writer.writerow(self.header)
        writer.writerows(map(_cell, row) for row in self.cells)
        return text.getvalue()


def split_rows(table: SplitTable) -> Rows:
    taxa, (header, measures) = len(table.terminal), _measures(table, table.inner, "age", "rate")
    return Rows(
        ["split", "probability", "standard_error", *header],
        [
            [split_pattern(row.split, taxa), row.probability, row.standard_error, *cells]
            for row, cells in zip(table.inner, measures, strict=True)
        ],
    )


def tip_rows(table: SplitTable, taxa: Sequence[str]) -> Rows:
    header, measures = _measures(table, table.terminal, "rate")
    return Rows(["taxon", *header], [[n, *cells] for n, cells in zip(taxa, measures, strict=True)])


def parameter_rows(table: ParameterTable, **more: dict[str, float | None]) -> Rows:
    """A discrete value's row is named `Aamodel=WAG`, and its mean is its probability.

    Args:
        more: Further columns, each by parameter.
    """
    more = {"ess": table.ess} | more
    header = ["parameter", *_STATISTICS, *_HPD, *more]
    rows = [
        [name, *(getattr(each, s) for s in _STATISTICS + _HPD), *(c[name] for c in more.values())]
        for name, each in table.continuous.items()
    ]
    for name, choices in table.discrete.items():
        rows += [[f"{name}={c.value}", c.probability, c.standard_error] for c in choices]
    return Rows(header, [row + [None] * (len(header) - len(row)) for row in rows])


def topology_rows(topologies: Iterable[Topology]) -> Rows:
    return Rows([field.name for field in fields(Topology)], [list(astuple(t)) for t in topologies])


def trace_rows(trace: Iterable[TraceRow]) -> Rows:
    header = [field.name for field in fields(TraceRow)]
    return Rows(header, [list(vars(row).values()) for row in trace])


def inert(name: str) -> str:
    """A name on one line, with an apostrophe first if a spreadsheet would run it as a formula."""
    line = name if name.isprintable() else "".join(c if c.isprintable() else " " for c in name)
    start = unicodedata.normalize("NFKC", line).lstrip()  # A full-width sign may count too.
    return "'" + line if start.startswith(("=", "+", "-", "@")) else line


def _measures(table: SplitTable, branches: Sequence[SplitSummary], *of_clocks: str) -> Rows:
    """The statistics of each branch's lengths, and under a clock, of these attributes too."""
    branch_sets = len(table.terminal[0].lengths)
    of_clocks = of_clocks if table.root else ()
    names = (
        [f"length_{{}}_{n + 1}" for n in range(branch_sets)] if branch_sets > 1 else ["length_{}"]
    )
    names += [f"{name}_{{}}" for name in of_clocks]
    columns = [
        (n, each) for group in (_STATISTICS, _HPD) for n in range(len(names)) for each in group
    ]
    marginals = ([*row.lengths, *(getattr(row, name) for name in of_clocks)] for row in branches)
    return Rows(
        [names[n].format(statistic) for n, statistic in columns],
        [[getattr(own[n], statistic) for n, statistic in columns] for own in marginals],
    )


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return inert(value) if isinstance(value, str) else str(value).lower()
