"""The tables of what was reported for each site.

## Site tables

What `--report` asks for is averaged over the posterior's trees and parameters, with a Monte Carlo
error, and `report.html` plots it along the alignment. A sample of more than 400 is thinned to 400
for this, and the errors allow for that. A codon or a doublet is one site, named by its columns:
`4,5,6`.

- `sites.tsv`: `partition`, `site`, and for each report its mean and error, as in `possel` and
  `possel_error`.
- `ancestors.tsv`: `node`; its `clade`, with `*` for each taxon in it and `.` for the others; the
  clade's `probability`.
- `ancestral_states.tsv`: `node`, `partition`, `site`, `state`, `probability`, `standard_error`. A
  state below 0.001 has no row.

A node is the last common ancestor of its clade, and its states are averaged over the trees that
have that clade. It has the name of a constraint on the clade, if there is one. To get a node that
the consensus lacks, constrain it. Without a clock, trees are rooted on the outgroup, and the first
node is the one next to it.

`asmc run` and `save` write these files; `select` and `compare` do not. They need the alignment,
which a result's folder does not hold. So a result that is read back and saved again lacks them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from asmc_bridge.analysis.characters import STANDARD_STATES
from asmc_bridge.analysis.words import state_names
from asmc_bridge.output.tables import Rows
from asmc_bridge.summary.sites import Means, SiteSummary
from asmc_bridge.summary.splits import split_pattern

SITES, ANCESTORS, ANCESTRAL_STATES = "sites.tsv", "ancestors.tsv", "ancestral_states.tsv"

#: A state that is less probable than this has no row.
LEAST_PROBABILITY = 0.001


def site_files(summaries: Sequence[SiteSummary], taxa: int) -> dict[str, str]:
    """The text of each file that has any rows."""
    tables = {
        SITES: _site_rows(summaries),
        ANCESTORS: _ancestor_rows(summaries, taxa),
        ANCESTRAL_STATES: _state_rows(summaries),
    }
    return {name: rows.tsv() for name, rows in tables.items() if rows.cells}


def state_labels(summary: SiteSummary) -> Sequence[str]:
    partition = summary.partition
    return STANDARD_STATES if partition.datatype == "standard" else state_names(partition)


def site_labels(summary: SiteSummary) -> list[str]:
    """Such as `7`, or `4,5,6` for a codon."""
    return [",".join(map(str, columns)) for columns in summary.columns.tolist()]


def mean_and_error(means: Means | None, *place: int) -> list[float | None]:
    if means is None:
        return [None, None]
    error = None if means.errors is None else float(means.errors[place])
    return [float(means.values[place]), error]


def _site_rows(summaries: Sequence[SiteSummary]) -> Rows:
    names = list(dict.fromkeys(name for summary in summaries for name in summary.numbers))
    return Rows(
        ["partition", "site", *(word for name in names for word in (name, f"{name}_error"))],
        [
            [summary.partition.name, label]
            + [cell for name in names for cell in mean_and_error(summary.numbers.get(name), site)]
            for summary in summaries
            if summary.numbers
            for site, label in enumerate(site_labels(summary))
        ],
    )


def _ancestor_rows(summaries: Sequence[SiteSummary], taxa: int) -> Rows:
    ancestors = dict.fromkeys(ancestor for summary in summaries for ancestor in summary.states)
    return Rows(
        ["node", "clade", "probability"],
        [[each.name, split_pattern(each.taxa, taxa), each.probability] for each in ancestors],
    )


def _state_rows(summaries: Sequence[SiteSummary]) -> Rows:
    cells: list[list[Any]] = []
    for summary in summaries:
        name, sites, states = summary.partition.name, site_labels(summary), state_labels(summary)
        for ancestor, means in summary.states.items():
            cells += (
                [
                    ancestor.name,
                    name,
                    sites[site],
                    states[state],
                    *mean_and_error(means, site, state),
                ]
                for site, state in np.argwhere(means.values >= LEAST_PROBABILITY).tolist()
            )
    return Rows(["node", "partition", "site", "state", "probability", "standard_error"], cells)
