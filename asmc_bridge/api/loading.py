"""From what a caller gives, a file, an alignment or an analysis, to analyses."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.api.analysis import StoredAnalysis, shown
from asmc_bridge.api.arguments import checked, fit_keywords
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all as load_with_registry
from asmc_bridge.input.loading import load_with
from asmc_bridge.input.options import AnalysisOptions


@checked
def load_all(
    source: object,
    *,
    model: str | None = None,
    priors: Mapping[str, str] | None = None,
    branch_prior: str | None = None,
    clock: str | None = None,
    clock_rates: str | None = None,
    moves: str | None = None,
    move_weights: Mapping[str, float] | None = None,
    plugins: Iterable[object] = (),
    partitions: str | os.PathLike[str] | None = None,
    subset_rates: str | None = None,
    outgroup: str | None = None,
    constraint: str | os.PathLike[str] | None = None,
    code: str | None = None,
    report: str | None = None,
    tip_dates: str | os.PathLike[str] | None = None,
    no_data: bool = False,
) -> list[Analysis]:
    """Every analysis in a file, a Biopython alignment or a DendroPy matrix.

    Args:
        source: A path, whose format is told from its content, or an object that a plugin reads.
        model: Such as `GTR+I+G`. For a bare alignment the default is MrBayes's.
        priors: By role, such as `{"shape": "exponential(2)"}`.
        branch_prior: Such as `exponential(10)`.
        clock: The name of a prior on node ages, or `none` for unrooted trees.
        clock_rates: `strict`, or the name of a relaxed clock. Alone, it implies uniform ages.
        moves: The name of a move set. Another than the file's drops the file's move settings.
        move_weights: By the name of a move, which is added if the set lacks it. They apply
            after any that the file sets.
        plugins: Besides those installed: paths of Python files, modules, or single moves,
            models, priors and evaluators.
        partitions: A file of subsets and their models.
        subset_rates: `proportional`, `equal` or `unlinked`.
        outgroup: The name of a taxon.
        constraint: A file with a tree whose clades every tree must have.
        code: The genetic code of a codon model, such as `vertmt` or `2`.
        report: What to estimate for each site, such as `ancstates,siterates`.
        tip_dates: A file of taxa with their ages or dates. Alone, it implies uniform ages.
        no_data: Take every cell to be missing, so that a run samples the prior.
    """
    keywords = {name: value for name, value in locals().items() if name in ANALYSIS_KEYWORDS}
    return list(map(shown, load_with_registry(source, registry=Registry(plugins), **keywords)))


#: The keywords that say which analysis to make of a source, with their types.
ANALYSIS_KEYWORDS = {
    name: kind
    for name, kind in get_type_hints(load_all).items()
    if name not in ("source", "plugins", "return")
}


@checked
def load(source: object, **options: Any) -> Analysis:
    """The one analysis in a source. The options are those of `load_all`."""
    fit_keywords(load, options, ANALYSIS_KEYWORDS, {"plugins": object})
    analyses = load_all(source, **options)
    if len(analyses) > 1:
        names = ", ".join(analysis.name for analysis in analyses)
        raise InputError(f"{source} holds several analyses ({names}); use load_all")
    return analyses[0]


def as_analysis(source: object, plugins: Iterable[object], options: Mapping[str, Any]) -> Analysis:
    """An analysis is taken as it is, and anything else is loaded."""
    if not isinstance(source, Analysis):
        return load(source, plugins=plugins, **options)
    if isinstance(source, StoredAnalysis):
        raise InputError(
            f"a saved result does not hold its matrix; load the analysis from {source.source}"
        )
    if given := [name for name, value in options.items() if value]:
        raise InputError(f"an Analysis is used as it is; give {given[0]} to load, or give a path")
    return source


@dataclass(frozen=True, kw_only=True)
class Sources(AnalysisOptions):
    """The options of a command, in which a file's name may stand for one of `objects`."""

    objects: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(
        cls, sources: Mapping[str, object], plugins: Iterable[object], options: Mapping[str, Any]
    ) -> "Sources":
        """Its `file` is the first of the sources."""
        first = next(iter(sources))
        return cls.from_keywords(options, file=first, objects=sources, plugin=list(plugins))

    def load(self, registry: Registry) -> list[Analysis]:
        source: Any = self.objects[self.file]
        if isinstance(source, Analysis):
            changes = {name: self.keyword(name) for name in ANALYSIS_KEYWORDS}
            return [shown(as_analysis(source, (), changes))]
        return list(map(shown, load_with(source, self, registry)))


def name_of(source: object) -> str:
    if isinstance(source, Analysis):
        return source.name
    return os.fspath(source) if isinstance(source, str | os.PathLike) else type(source).__name__
