"""Every summary of one result."""

from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

from asmc_bridge.result import Result
from asmc_bridge.summary.consensus import (
    Consensus,
    consensus_branches,
    mean_ancestor_ages,
    tree_with,
)
from asmc_bridge.summary.draws import best_particle
from asmc_bridge.summary.parameters import ParameterTable, parameter_table
from asmc_bridge.summary.splits import SplitTable, split_table


@dataclass(frozen=True, eq=False)
class Summary:
    """What the sample says. `best_particle` is an index into it."""

    splits: SplitTable
    consensus: Consensus
    parameters: ParameterTable
    best_particle: int

    def __repr__(self) -> str:
        splits, parameters = len(self.splits.inner), len(self.parameters.continuous)
        return f"<Summary of {splits:,} inner splits and {parameters:,} continuous parameters>"


_summaries: WeakKeyDictionary[Result, Summary] = WeakKeyDictionary()


def summarise(result: Result) -> Summary:
    """Summarise a result. The screen, the files and plugins all ask, so it is done once."""
    if result not in _summaries:
        analysis, sample = result.analysis, result.sample
        splits = split_table(sample)
        inner, ages = consensus_branches(analysis, splits), partial(mean_ancestor_ages, sample)
        _summaries[result] = Summary(
            splits,
            tree_with(inner, splits, analysis.outgroup, ages),
            parameter_table(analysis, sample),
            best_particle(sample),
        )
    return _summaries[result]
