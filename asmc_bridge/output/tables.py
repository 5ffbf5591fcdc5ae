"""The tables of a result, as rows and as tab-separated files.

## Tables

Tables are tab-separated UTF-8 with a header. A name that starts with `=`, `+`, `-` or `@` gets a
leading `'`, so that a spreadsheet does not run it. Control characters in a name become blanks.

Lengths and parameters are summarised by these columns:

- `mean`, `standard_error`: The posterior mean and its Monte Carlo error.
- `sd`, `median`: Of the posterior.
- `lower`, `upper`: The 2.5% and 97.5% quantiles.
- `hpd_lower`, `hpd_upper`: The interval of highest posterior density (HPD): the shortest that holds
  95%. MrBayes and Tracer print this kind. These columns follow all of the above.

## splits.tsv and tips.tsv

`splits.tsv` has the inner splits with probability 0.001 or more, the most probable first.

| Column | Meaning |
|---|---|
| `split` | One `.` or `*` for each taxon in the data's order; the first taxon is `.` |
| `probability`, `standard_error` | The split's posterior probability and its error |
| `length_mean` … `length_hpd_upper` | The branch's length in the trees that have the split |

`tips.tsv` has `taxon` and the same length columns. With unlinked branch lengths, the length columns
repeat for each set, ending in `_1`, `_2` and so on.

For clock trees a row is a clade, marked by `*`, and has `age_` and `rate_` columns too. Tips have
`rate_`.

## topologies.tsv

A topology is a tree without its lengths. The file has up to 1,000, the most probable first.

- `probability`, `standard_error`: The topology's posterior probability and its error.
- `cumulative`: The probability of this row and all above it.
- `newick`: The topology. With the same taxa in the same order and the same outgroup, it is always
  written alike.

The 95% credible set is the fewest topologies that together have a probability of 0.95. The screen,
the report and `result.json` give its size.

- **The set takes trees that were sampled only once**: Its size is given as "at least": a larger
  sample would find more.
- **No tree repeats, as is usual with many taxa**: The screen and the report say so, the size is
  `null`, and the file has only its header.

## parameters.tsv

The last column, `ess`, is the effective sample size: the number of independent draws that would
give as precise a mean. It is (`sd` / `standard_error`)², but no more than the number of draws, and
is empty where the error is unknown. From a few islands it is rough, as the error is.

- `TL`, or `TL{1}`, `TL{2}` …: The tree length of each set of branch lengths. Under a clock it is
  [not the sum of the written lengths](output.md#tree-length-under-a-clock).
- `Root_age`, `TH`: A clock tree's age, and that times the clock rate.
- `Alpha`, `Pi(A)`, `Revmat(AC)` …: A scalar, or one value of a vector. Fixed parameters are left
  out.
- `Ratemultiplier(NAME)`: A partition's rate. Rates average 1 over sites.
- `Aamodel=WAG`, `Submodel=121121`: One value of a discrete parameter; `mean` is its probability.
  Equal digits mark equal rates, in the order AC AG AT CG CT GT.

## trace.tsv

- `stage`, `run`, `iteration`: The part of the method, the run within it, and the step.
- `phi`: The annealing parameter. In `csmc`, the share of the merges made.
- `relative_ess`, `resampled`: The effective sample size as a share of the particles, before any
  resampling, and whether that followed.
- `log_evidence`: The running estimate of the log normalising constant at `phi`.

The default method has the stage `round`: `run` is the round's number, and its forward runs are the
particles. An SMC run of more than 1,000 iterations is thinned evenly.
"""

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
