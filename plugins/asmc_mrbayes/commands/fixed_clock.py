"""`clock:fixed`, which to the host is a fixed topology whose every node has a fixed age."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from asmc_bridge.plugin import (
    Analysis,
    Calibration,
    Clock,
    Distribution,
    InputError,
    Tree,
    UnsupportedError,
)
from asmc_bridge.plugin.trees import in_time
from asmc_mrbayes.commands.calibrations import calibrations_in_force
from asmc_mrbayes.commands.session import Data, Division, Refusal
from asmc_mrbayes.commands.topology import fixed_clock_lengths
from asmc_mrbayes.samples.dates import level_heights

#: The prior on ages that it is given, which is 1 on such a tree.
AGES = "uniform"


def refusals(divisions: Sequence[Division]) -> Iterator[Refusal]:
    """MrBayes fixes the lengths in substitutions, so a free clock rate would change nothing."""
    for division in divisions:
        if (rate := division.settings.get("clockratepr")) and rate.value.name != "fixed":
            yield Refusal("free clock rates on trees whose lengths are fixed", rate.origin)
        if (own := division.settings["brlenspr"]).value.tree != divisions[0].get("brlenspr").tree:
            yield Refusal("clock models that differ among partitions", own.origin)


def with_ages(clock: Clock, data: Data, division: Division, warnings: list[str]) -> Clock:
    """The tree's lengths are durations times the clock rate."""
    where, tree = division.settings["brlenspr"].origin.location, fixed_clock_lengths(data, division)
    if calibrations := calibrations_in_force(data, division, warnings):
        raise UnsupportedError(
            f"calibrations of a tree whose ages are fixed ({where}) are not supported",
            calibrations[0].location,
        )
    if not (tree.lengths[0, :-1] > 0).all():
        raise InputError("a fixed clock tree needs a length above 0 on every branch", where)
    rate = division.get("clockratepr")
    ages = level_heights(tree, where) / (rate.arguments[0] if rate else 1.0)
    priors = [Distribution("fixed", (age,)) for age in ages.tolist()]
    clades = sorted(
        (tuple(taxon for taxon in range(tree.taxa) if clade >> taxon & 1), node)
        for node, clade in enumerate(tree.clades()[:-1])
        if node >= tree.taxa
    )
    dated = tuple(
        Calibration(f"clade{number}", taxa, priors[node], where)
        for number, (taxa, node) in enumerate(clades, 1)
    )
    return replace(clock, root_age=priors[-1], root_location=where, calibrations=dated)


def fixed_clock_tree(analysis: Analysis) -> Tree | None:
    """The tree that `clock:fixed` would take to give this analysis, if there is one."""
    clock, tree = analysis.tree.clock, analysis.tree.fixed_tree
    if clock is None or tree is None or clock.ages.lower() != AGES or clock.dated_tips:
        return None
    rate = analysis.parameter(clock.parameters["clockrate"])
    stated = {sum(1 << taxon for taxon in each.taxa): each.prior for each in clock.calibrations}
    priors = [*map(stated.get, tree.clades()[tree.taxa : -1]), clock.root_age]
    ages = [prior.arguments[0] for prior in priors if prior and prior.name == "fixed"]
    if len(ages) < len(priors) or not rate.fixed:
        return None
    depths = np.array([0.0] * tree.taxa + ages) * rate.prior.arguments[0]
    return Tree(tree.parents, in_time(replace(tree, ages=depths)).lengths[:1])
