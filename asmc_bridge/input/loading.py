"""From a file or a library's alignment, and the user's options, to checked analyses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from asmc_bridge.analysis.characters import any_state
from asmc_bridge.analysis.description import Analysis, MoveSetting, with_warning
from asmc_bridge.analysis.genetic_codes import code_named
from asmc_bridge.analysis.no_data import without_data
from asmc_bridge.analysis.validation import validate
from asmc_bridge.extension.model_lookup import replacement
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.clocks import clock_roles, warn_of_dates, with_clock, with_tip_dates
from asmc_bridge.input.modelled import modelled_analyses
from asmc_bridge.input.models import without_idle_moves
from asmc_bridge.input.priors import parameters_named, role_named, with_branch_prior, with_priors
from asmc_bridge.input.subset_rates import with_subset_rates
from asmc_bridge.input.suffixes import check_code, with_reports
from asmc_bridge.input.topology import with_constraint_tree, with_outgroup
from asmc_bridge.trees.rooting import assemble

# The fields of `InputOptions` that hold a flag's uses, by the keywords that take them as a dict.
_PAIRS = {"priors": "prior", "move_weights": "move"}


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """Which analyses to make of a source; `api.load_all` says what each option means.

    The fields are named as the flags are. Checkpoints store them under these names.

    Attributes:
        analysis: The name or number of the only one that is wanted. Faults in the others do not
            count.
        prior: Pairs of a role and its prior.
        move: Pairs of a move's name and its weight.
    """

    analysis: str | None = None
    model: str | None = None
    prior: Sequence[tuple[str, str]] = ()
    branch_prior: str | None = None
    clock: str | None = None
    clock_rates: str | None = None
    moves: str | None = None
    move: Sequence[tuple[str, float]] = ()
    partitions: str | None = None
    subset_rates: str | None = None
    outgroup: str | None = None
    constraint: str | None = None
    code: str | None = None
    report: str | None = None
    tip_dates: str | None = None
    no_data: bool = False

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], **fields: Any) -> Self:
        """`keywords` are those of `api.load_all`."""
        for name, value in keywords.items():
            if value is not None:
                fields[_PAIRS.get(name, name)] = list(value.items()) if name in _PAIRS else value
        return cls(**fields)

    def keyword(self, name: str) -> object:
        return getattr(self, _PAIRS.get(name, name))


def load_all(
    source: object, *, only: str | None = None, registry: Registry, **keywords: Any
) -> list[Analysis]:
    """`load_with`, for the keywords of `api.load_all`."""
    return load_with(source, InputOptions.from_keywords(keywords, analysis=only), registry)


def load_with(source: object, options: InputOptions, registry: Registry) -> list[Analysis]:
    """Every analysis in a source, with the options applied to each."""
    clock, clock_rates, tip_dates = options.clock, options.clock_rates, options.tip_dates
    weights = tuple(MoveSetting(move, weight) for move, weight in dict(options.move).items())
    loaded, code = [], None if options.code is None else code_named(options.code)
    for analysis, priors_are_the_files in modelled_analyses(
        source, options.analysis, options.model, code, options.partitions, registry
    ):
        stated = set(clock_roles(analysis))
        if options.subset_rates is not None:
            analysis = with_subset_rates(analysis, options.subset_rates.lower())
        original = analysis
        if clock is not None or clock_rates is not None or tip_dates is not None:
            analysis = without_idle_moves(
                analysis, with_clock(analysis, clock, clock_rates, registry)
            )
        if tip_dates is not None:
            analysis = with_tip_dates(analysis, Path(tip_dates), registry)
        for key, text in dict(options.prior).items():
            warn = role_named(key) in stated or (
                priors_are_the_files and bool(parameters_named(original, key))
            )
            analysis = with_priors(analysis, {key: text}, registry, warn=warn)
        if options.branch_prior is not None:
            analysis = with_branch_prior(analysis, options.branch_prior, registry)
        if options.outgroup is not None:
            analysis = with_outgroup(analysis, options.outgroup)
        if options.constraint is not None:
            analysis = with_constraint_tree(analysis, Path(options.constraint))
        if code is not None:
            analysis = check_code(analysis, code)
        if options.moves is not None:
            analysis = _with_move_set(analysis, options.moves)
        analysis = replace(analysis, move_settings=analysis.move_settings + weights)
        analysis = warn_of_dates(analysis, registry, by_option=tip_dates is not None)
        analysis = without_data(analysis) if options.no_data else analysis
        validate(analysis)
        if options.report is not None:
            analysis = with_reports(analysis, options.report, registry)
        loaded.append(_renumber_fixed_tree(_warn_of_empty_taxa(_warn_of_names(analysis, registry))))
    return loaded


def _warn_of_names(analysis: Analysis, registry: Registry) -> Analysis:
    """Of models whose names have another meaning too."""
    warnings = []
    for name in dict.fromkeys(p.model.partition("+")[0] for p in analysis.partitions):
        if stand_in := replacement(name, registry):
            warnings.append(
                f"the model {name} is that of the plugin {stand_in[1]}, and not the built-in one"
            )
        elif name == "VT" and analysis.dialect is None:
            warnings.append("VT is MrBayes's matrix of that name; IQ-TREE's is another, VT-IQ")
    return replace(analysis, warnings=tuple(dict.fromkeys([*analysis.warnings, *warnings])))


def _with_move_set(analysis: Analysis, move_set: str) -> Analysis:
    """The file's weights are relative to those of its own set, so mean nothing in another."""
    if analysis.move_settings and move_set.casefold() != analysis.move_set.casefold():
        names = ", ".join(dict.fromkeys(setting.name for setting in analysis.move_settings))
        warning = (
            f"the move set {move_set} replaces the file's, {analysis.move_set}, "
            f"so the file's settings for {names} are dropped"
        )
        analysis = with_warning(replace(analysis, move_settings=()), warning)
    return replace(analysis, move_set=move_set)


def _warn_of_empty_taxa(analysis: Analysis) -> Analysis:
    blank = [(p.characters == any_state(p.datatype)).all(axis=1) for p in analysis.partitions]
    names = [analysis.taxa[taxon] for taxon in np.flatnonzero(np.all(blank, axis=0))]
    warning = (
        f"there are only gaps and missing data for {', '.join(names)}; such a taxon can go "
        "anywhere in the tree, which lowers the support of every split"
    )
    # With no data at all the prior is what is wanted. A converted file has the warning already.
    if len(names) in (0, len(analysis.taxa)) or warning in analysis.warnings:
        return analysis
    return with_warning(analysis, warning)


def _renumber_fixed_tree(analysis: Analysis) -> Analysis:
    """Number its nodes by its shape alone, so that no result depends on how it was written."""
    tree = analysis.tree.fixed_tree
    if tree is None:
        return analysis
    clades = tree.clades()
    children = [sorted(nodes, key=clades.__getitem__) for nodes in tree.children()]
    tips = {taxon: taxon for taxon in range(tree.taxa)}
    tree = assemble(children, tree.lengths, len(children) - 1, tips)
    return replace(analysis, tree=replace(analysis.tree, fixed_tree=tree))
