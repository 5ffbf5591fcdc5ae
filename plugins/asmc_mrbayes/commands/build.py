"""From the settings in force to an `Analysis`, or to the reasons why there can be none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asmc_bridge.plugin import Analysis, InputError, Location, Partition, without_data
from asmc_bridge.plugin.formats import check_words, translate
from asmc_mrbayes.commands import site_models
from asmc_mrbayes.commands.characters import Sites, included, select_sites
from asmc_mrbayes.commands.clocks import (
    clock_model,
    clock_refusals,
    idle_options,
    rate_sets,
    settings_of_moves,
)
from asmc_mrbayes.commands.differences import held_by_mrbayes
from asmc_mrbayes.commands.models import unobservable
from asmc_mrbayes.commands.parameters import Parameters
from asmc_mrbayes.commands.runs import stepping_stone
from asmc_mrbayes.commands.session import Data, Division, Refusal, Session, Setting
from asmc_mrbayes.commands.site_limits import site_refusals, site_warnings
from asmc_mrbayes.commands.topology import branch_sets, tree_model, tree_refusals
from asmc_mrbayes.nexus.matrix import EXTRA_STATE, MOST_STATES

DIALECT = "MrBayes 3.2.7a"

_UNSUPPORTED = {
    ("parsmodel", "yes"): "parsimony models",
    ("seqerror", None): "sequencing errors",
}


def refusals(session: Session, data: Data) -> Iterator[Refusal]:
    """Everything unsupported that bears on the model. What was set and then undone does not."""
    divisions = [division for division in data.divisions if included(data, division).size]
    if divisions:
        yield from tree_refusals(divisions)
        yield from clock_refusals(divisions)
        yield from site_refusals(data, divisions)
    for division in divisions:
        for option, (value, origin) in division.settings.items():
            if isinstance(value, str | None) and (option, value) in _UNSUPPORTED:
                yield Refusal(_UNSUPPORTED[option, value], origin)
        if division.datatype == "standard":
            yield from _standard_refusals(data, division)


def _standard_refusals(data: Data, division: Division) -> Iterator[Refusal]:
    columns = included(data, division)
    for index in np.unique(data.ctype_of[columns]).tolist():
        if index >= 0 and data.ctypes[index].value in ("irreversible", "dollo"):
            yield Refusal(f"{data.ctypes[index].value} characters", data.ctypes[index].origin)
    if (data.matrix.cells.take(columns, axis=1) & EXTRA_STATE).any():
        yield Refusal(f"standard characters with more than {MOST_STATES} symbols", data.origin)


def build(session: Session, data: Data, location: Location) -> Analysis:
    """The analysis that `mcmc` would run now, as yet without a name. There are no refusals."""
    if data.matrix.fault:
        raise data.matrix.fault
    warnings: list[str] = []
    kept = np.flatnonzero(~data.deleted).tolist()
    if len(kept) < 3:
        raise InputError(f"a tree needs 3 taxa, but there are {len(kept)}", location)
    sites = {division: select_sites(data, division, warnings) for division in data.divisions}
    empty = not any(own.columns.size for own in sites.values())
    if empty and data.calibrations:  # a tree may be dated by its fossils' ages alone
        warnings.append("no characters are left, so the run samples the prior")
        uncoded = {"coding": Setting(frozenset(), data.origin)}
        sites = {
            d: select_sites(data, replace(d, settings=d.settings | uncoded), []) for d in sites
        }
    divisions = [division for division in data.divisions if sites[division].columns.size]
    if not divisions:
        raise InputError(
            "no characters are left: they are all excluded, or ruled out by lset coding", location
        )
    warnings += [
        f"partition {division.number} has no characters left, and is left out"
        for division in data.divisions
        if not sites[division].columns.size
    ]
    if data.deleted[data.outgroup]:
        warnings.append("the outgroup is deleted, so the first taxon left takes its place")
    sets = branch_sets(divisions)
    parameters = Parameters(data, sets, warnings)
    for division in divisions:
        parameters.add_characters(division, sites[division])
    sets, moves = rate_sets(sets), settings_of_moves(data.move_settings)
    taxa = tuple(data.matrix.taxa[taxon] for taxon in kept)
    partitions = tuple(_partition(data, d, sites[d], taxa, parameters, sets[d]) for d in divisions)
    warnings += site_warnings(data, dict(zip(divisions, partitions, strict=True)))
    tree = tree_model(data, sets, clock_model(data, divisions, parameters, warnings), warnings)
    analysis = Analysis(
        name="",
        taxa=taxa,
        partitions=partitions,
        parameters=tuple(parameters.parameters),
        tree=tree,
        move_set="auto" if moves is None else "mrbayes",
        move_settings=tuple(moves or ()),
        outgroup=0 if data.deleted[data.outgroup] else kept.index(data.outgroup),
        consensus=session.consensus,
        stepping_stone=stepping_stone(session, location),
        dialect=DIALECT,
        ignored=(*idle_options(data, divisions), *site_models.idle_site_options(data, divisions)),
    )
    analysis = without_data(analysis) if session.no_data or empty else analysis
    return replace(analysis, warnings=(*warnings, *held_by_mrbayes(analysis)))


def _partition(
    data: Data,
    division: Division,
    sites: Sites,
    taxa: tuple[str, ...],
    parameters: Parameters,
    branch_set: int,
) -> Partition:
    partition = replace(
        site_models.as_read(division),
        characters=sites.characters,
        columns=sites.columns + 1,
        model=parameters.model(division),
        parameters=parameters.roles[division],
        categories=site_models.categories(division),
        unobservable=unobservable(division),
        branch_set=branch_set,
        state_counts=sites.state_counts,
        ordered=sites.ordered,
        rate_model=site_models.RATE_MODELS.get(site_models.rates(division), Partition.rate_model),
        reports=site_models.reports(division),
        breaks=tuple(sorted(data.breaks)) if site_models.rates(division) == "adgamma" else (),
    )
    if partition.width > 1:
        check_words(partition, taxa, division.settings["nucmodel"].origin.location)
    return translate(partition) if site_models.nucmodel(division) == "protein" else partition
