"""A result that can be asked questions, and reading one from its folder."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asmc_bridge import result as plain
from asmc_bridge.api.analysis import StoredAnalysis, shown
from asmc_bridge.api.arguments import FilePath, checked, fit
from asmc_bridge.api.extras import data_frame, extra, plotly_figures
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.taxa import taxon_number
from asmc_bridge.output import tables
from asmc_bridge.output.folder import RECORD
from asmc_bridge.output.report import cards
from asmc_bridge.output.report.parameters import PriorDrawer
from asmc_bridge.output.report.run import run_page
from asmc_bridge.output.stored import read_stored
from asmc_bridge.summary import posterior
from asmc_bridge.summary.draws import as_chains, equally_weighted
from asmc_bridge.summary.parameters import discrete_draws
from asmc_bridge.summary.splits import clade_probability, split_names
from asmc_bridge.summary.trees import summarise_trees
from asmc_bridge.trees.newick import format_newick
from asmc_bridge.trees.rooting import for_writing

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


class Probability(NamedTuple):
    """`standard_error` is the Monte Carlo error; `None` if the sample has one island."""

    probability: float
    standard_error: float | None


class _AnyResult(type):
    def __instancecheck__(cls, instance: object) -> bool:
        """Writer plugins get the plain class, and may test it against `asmc_bridge.Result`."""
        return super().__instancecheck__(instance) or (
            cls is Result and isinstance(instance, plain.Result)
        )


class Result(plain.Result, metaclass=_AnyResult):
    """A posterior sample and a marginal likelihood, with ways to look into them."""

    def probability(self, taxa: Iterable[str]) -> Probability:
        """That these taxa are a clade; or if unrooted, that a branch parts them from the rest."""
        names = fit("taxa", taxa, Iterable[str])
        if not names:
            raise InputError("name at least one taxon")
        members = {taxon_number(name, self.analysis.taxa) for name in names}
        return Probability(*clade_probability(self.sample, members))

    def splits(self) -> "DataFrame":
        """`splits.tsv`, after a column `taxa`: the names in the clade, or on the smaller side."""
        table = posterior.summarise(self).splits
        frame = data_frame(tables.split_rows(table))
        names = [split_names(s.split, self.analysis.taxa, bool(table.root)) for s in table.inner]
        frame.insert(0, "taxa", extra("pandas").Series(names, dtype=object))
        return frame

    def parameters(self) -> "DataFrame":
        """`parameters.tsv`, indexed by the parameters' names."""
        rows = tables.parameter_rows(posterior.summarise(self).parameters)
        return data_frame(rows).set_index("parameter")

    def topologies(self) -> "DataFrame":
        """`topologies.tsv`. It is empty if no tree repeats."""
        return data_frame(tables.topology_rows(summarise_trees(self).topologies))

    def draws(self, count: int = 1000) -> "DataFrame":
        """Equally weighted draws, in no order: each one's island, values and tree."""
        if (count := fit("count", count, int)) < 1:
            raise InputError(f"count must be at least 1, not {count}")
        analysis, sample = self.analysis, self.sample
        particles = equally_weighted(sample, count, self.settings.seed)
        columns = {"island": sample.islands[particles]} | self._scores(particles)
        values = posterior.summarise(self).parameters.draws | discrete_draws(analysis, sample)
        columns |= self._picked(values, particles)
        trees = [for_writing(sample.tree(particle), analysis.outgroup) for particle in particles]
        sets = sample.lengths.shape[1]
        newicks = {
            f"newick_{each + 1}" if sets > 1 else "newick": [
                format_newick(tree, analysis.taxa, branch_set=each) for tree in trees
            ]
            for each in range(sets)
        }
        return extra("pandas").DataFrame(columns | newicks)

    def to_arviz(self) -> Any:
        """Equally weighted draws of the continuous parameters, with a chain for each island."""
        arviz, chains = extra("arviz"), as_chains(self.sample)
        log_posterior = sum(self._scores(chains).values())
        values = self._picked(posterior.summarise(self).parameters.draws, chains)
        groups = {"posterior": values, "sample_stats": {"lp": log_posterior}}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups)
        return arviz.from_dict(groups)

    def figures(self, *, plugins: Iterable[object] = ()) -> "dict[str, Figure]":
        """The report's figures, by name. A prior from one of `plugins` is drawn only with it."""
        return plotly_figures(run_page(self, prior_drawer(plugins)))

    def __repr__(self) -> str:
        return cards.result_line(self)

    def _repr_html_(self) -> str:
        return cards.result_card(self)

    def _scores(self, particles: NDArray[np.intp]) -> dict[str, NDArray[Any]]:
        names = "log_likelihood", "log_prior"
        return {name: getattr(self.sample, name)[particles] for name in names}

    def _picked(
        self, draws: Mapping[str, NDArray[Any]], particles: NDArray[np.intp]
    ) -> dict[str, NDArray[Any]]:
        """`draws` has values only for the particles that have weight."""
        rows = (np.cumsum(self.sample.weights > 0) - 1)[particles]
        return {name: values[rows] for name, values in draws.items()}


@checked
def read_result(folder: FilePath) -> Result:
    """The result that `asmc run` or `save` wrote in a folder. Its analysis has no matrix."""
    path = Path(folder)
    result, record = read_stored(path.parent if path.name == RECORD else path)
    analysis = StoredAnalysis(**vars(result.analysis), record=record)
    return with_methods(replace(result, analysis=analysis))


@checked
def summarise(result: plain.Result) -> posterior.Summary:
    """What the sample says of splits, the consensus and the parameters, as plain data."""
    return posterior.summarise(result)


def with_methods(result: plain.Result) -> Result:
    return Result(**vars(replace(result, analysis=shown(result.analysis))))


def prior_drawer(plugins: Iterable[object]) -> PriorDrawer:
    from asmc_bridge.jobs.prior import prior_table  # readers do not need numba

    return partial(prior_table, registry=Registry(fit("plugins", plugins, Iterable[object])))
