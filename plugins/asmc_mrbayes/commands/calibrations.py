"""`calibrate`, and which of a file's calibrations are in force."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from asmc_bridge.plugin import Calibration, Distribution, InputError
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.clock_options import read_age
from asmc_mrbayes.commands.session import Data, Division, NamedConstraint, Origin, StatedAge
from asmc_mrbayes.nexus.sets import unknown_name
from asmc_mrbayes.nexus.tokens import excerpt

_NAME = re.compile(r"[^\s=(),]+")
_UNDATED = Distribution("fixed", (1.0,))


def calibrate(call: Call) -> None:
    """A mistake is kept for later, since it matters only to a clock."""
    tokens, data = call.tokens, call.data
    try:
        while not tokens.done:
            start = tokens.position
            node = _node(call)
            tokens.expect("=")
            prior = read_age(call, of_a_node=True)
            text = f"calibrate {tokens.since(start)}"
            data.calibrations.pop(node, None)
            if prior:
                origin = Origin(tokens.command, tokens.location_at(start), text)
                data.calibrations[node] = StatedAge(prior, origin)
    except InputError as error:
        data.calibration_fault = data.calibration_fault or error
        tokens.move_to(len(tokens.text))


def _node(call: Call) -> int | str:
    """A taxon's index, or the name of a constraint."""
    location, name = call.tokens.location, call.tokens.name("a taxon or a constraint", _NAME)
    taxon, constraint = call.taxa.labels.get(name), call.data.constraints.get(name)
    if constraint and constraint.kind == "hard":
        if taxon is not None:
            raise InputError(
                f"{excerpt(name)} is both a taxon and a constraint; rename one", location
            )
        return constraint.name
    if taxon is not None:
        return taxon
    if constraint:
        raise InputError(
            f"{excerpt(name)} is a {constraint.kind} constraint; only a hard one can be calibrated",
            location,
        )
    known = [*call.taxa.labels, *call.data.constraints]
    raise unknown_name(name, "taxon or constraint", known, location)


def calibrations_in_force(data: Data, division: Division, warnings: list[str]) -> list[Calibration]:
    """Those of the tips that are kept, and of the clades that `topologypr` lists."""
    if data.calibration_fault:
        raise data.calibration_fault
    dated = division.get("nodeagepr") or division.get("clockratepr", _UNDATED) != _UNDATED
    if data.calibrations and not dated:
        first = next(iter(data.calibrations.values())).origin
        warnings.append(
            f"{first.location}: as in MrBayes, calibrations have no effect while the clock rate is "
            "fixed at 1; add `prset nodeagepr=calibrated;` and a clockratepr"
        )
        return []
    topology = division.get("topologypr")
    found = list(_in_force(data, topology.constraints if topology else (), warnings))
    for each in found:
        if len(each.taxa) == 1 and each.prior.name not in ("fixed", "uniform"):
            warnings.append(
                f"{each.location}: the tip {excerpt(each.name)} has the prior that is stated, but "
                "MrBayes 3.2.7a samples a tip's age rightly only if that is fixed or uniform"
            )
        if len(each.taxa) == (~data.deleted).sum() and _constrained_first(division):
            warnings.append(
                f"{each.location}: the calibration {excerpt(each.name)} holds here, but MrBayes "
                "3.2.7a drops it, so its results will differ; set brlenspr before topologypr to "
                "have it in both"
            )
    return found


def _in_force(
    data: Data, constraints: Sequence[NamedConstraint], warnings: list[str]
) -> Iterator[Calibration]:
    kept, listed = ~data.deleted, {constraint.name: constraint for constraint in constraints}
    index = kept.cumsum() - 1
    for node, (prior, origin) in data.calibrations.items():
        if isinstance(node, int):
            if kept[node]:
                name = data.matrix.taxa[node]
                yield Calibration(name, (int(index[node]),), prior, origin.location)
            continue
        members = listed[node].taxa if node in listed else np.zeros(0, np.intp)
        taxa = sorted(set(index[members[kept[members]]].tolist()))
        if len(taxa) > 1:
            yield Calibration(node, tuple(taxa), prior, origin.location)
        else:
            reason = "has under two taxa left" if node in listed else "is not listed in topologypr"
            warnings.append(
                f"{origin.location}: as in MrBayes, the calibration of {excerpt(node)} has no "
                f"effect, since that constraint {reason}"
            )


def _constrained_first(division: Division) -> bool:
    """Whether MrBayes first met the constraints on an unrooted tree."""
    topology, clock = (division.settings[o].origin.command for o in ("topologypr", "clock"))
    return topology.file == clock.file and topology.line < clock.line
