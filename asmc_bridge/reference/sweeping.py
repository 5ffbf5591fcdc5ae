"""The steps of a sweep through one required clade, and what the reference expects at each.

`lineages` takes them along a given tree, and `draw_lineages` at random.
"""

import math

from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.record import Floats
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.model.clock.survey import sort_by_age
from asmc_bridge.model.clock.sweep import Sweep
from asmc_bridge.reference import age_laws
from asmc_bridge.reference.coordinates import dot
from asmc_bridge.reference.tables import DateTable, LineageTable

#: What is predicted: the log hazard of a join, or the log odds that a fossil is an ancestor.
JOIN, FOSSIL = range(2)
#: A limit on either, which keeps every tree within reach.
GREATEST_PREDICTION = 12.0


@subroutine
def find_floor(sweep: Sweep, clade: int) -> tuple[float, bool]:
    """The highest of its parts' `floors`, and whether that is of one tip alone."""
    floor, alone = 0.0, False
    for part in sweep.parts[sweep.first[clade] : sweep.first[clade + 1]]:
        if sweep.floors[part] >= floor:
            floor, alone = sweep.floors[part], sweep.floors[part] > floor and part < sweep.tips
    return floor, alone


@subroutine
def anchor_law(
    table: DateTable, rules: ClockRules, whitened: Floats, part: int, floor: float, alone: bool
) -> age_laws.Law:
    anchor = rules.sweep.anchors[part]
    may_lie = alone and rules.ancestors and floor > rules.anchors.slots[anchor].low
    return age_laws.of_anchor(table.anchors, rules, whitened, anchor, may_lie)


@subroutine
def begin(sweep: Sweep, clade: int) -> bool:
    """Returns whether the clade's anchor lies at its last part, which is then left out."""
    sweep.entered, sweep.end = sweep.first[clade], sweep.first[clade + 1]
    sort_by_age(sweep.parts[sweep.entered : sweep.end], sweep.ages)
    sweep.ceiling = sweep.ages[sweep.ceilings[clade]]
    lying = sweep.ages[sweep.parts[sweep.end - 1]] == sweep.ceiling
    sweep.end -= lying
    sweep.left = 2 if sweep.ceilings[clade] == sweep.tips + clade and not lying else 1
    sweep.alive = sweep.joined = sweep.tied = sweep.period = 0
    sweep.time = 0.0
    return lying


@inlined
def arrival(sweep: Sweep, skipped: int) -> float:
    """The age of a part that is still to come; or the ceiling, if there are not so many."""
    at = sweep.entered + skipped
    return sweep.ages[sweep.parts[at]] if at < sweep.end else sweep.ceiling


@inlined
def _joins_left(sweep: Sweep) -> int:
    """At most: there is one fewer for each fossil to come that is an ancestor."""
    return sweep.alive + sweep.end - sweep.entered - sweep.left


@inlined
def may_join(sweep: Sweep) -> bool:
    """Before the next part arrives."""
    return sweep.alive > 1 and _joins_left(sweep) > 0 and sweep.time < arrival(sweep, 0)


@subroutine
def advance(sweep: Sweep, breaks: Floats, time: float, joins: bool) -> None:
    sweep.tied *= time == sweep.time
    sweep.time, sweep.alive, sweep.joined = time, sweep.alive - joins, sweep.joined + joins
    while breaks[sweep.period] <= time:
        sweep.period += 1


@subroutine
def arrive(rules: ClockRules, breaks: Floats) -> tuple[int, int]:
    """Go on to the next part. Returns it, and how many lineages it could be an ancestor on."""
    sweep = rules.sweep
    advance(sweep, breaks, arrival(sweep, 0), False)
    part, hosts = sweep.parts[sweep.entered], sweep.alive - sweep.tied
    sweep.entered, sweep.tied = sweep.entered + 1, sweep.tied + 1
    return part, hosts * (rules.ancestors and part < sweep.tips and _joins_left(sweep) >= 0)


@subroutine
def set_slopes(table: LineageTable, sweep: Sweep, whitened: Floats) -> None:
    for kind, regression in enumerate(table.regressions):
        for feature, slopes in enumerate(regression.features):
            sweep.slopes[kind, feature] = slopes[0] + dot(slopes[1:], whitened)


@subroutine
def _describe(sweep: Sweep, unit: float) -> None:
    """Under birth and death, the lineages keep in step with how densely fossils are arriving."""
    out, logs, room = sweep.features, sweep.logs, sweep.ceiling - sweep.time
    to_come = sweep.end - sweep.entered
    out[0], out[1], out[2] = 1.0, logs[sweep.alive], logs[sweep.alive - 1]
    out[3], out[4], out[5] = logs[_joins_left(sweep)], logs[to_come], sweep.left - 1.0
    out[6], out[7] = math.log(room / unit + 1e-3), math.log(sweep.ceiling / unit)
    out[8], out[9] = room / sweep.ceiling, math.log(sweep.time / sweep.ceiling + 1e-2)
    for i, skipped in enumerate((0, 2, 8)):
        out[10 + i] = math.log((arrival(sweep, skipped) - sweep.time) / room + 1e-4)
    out[13] = to_come == 0
    out[14], out[15] = out[13] * out[1], out[13] * out[6]
    out[16], out[17] = sweep.joined == 0, logs[sweep.joined]


@subroutine
def predict(table: LineageTable, sweep: Sweep, whitened: Floats, kind: int) -> float:
    """It leaves the sweep's `features` filled in."""
    _describe(sweep, table.unit)
    of_period = table.regressions[kind].periods[sweep.period]
    result = dot(sweep.slopes[kind], sweep.features) + of_period[0] + dot(of_period[1:], whitened)
    return min(max(result, -GREATEST_PREDICTION), GREATEST_PREDICTION)
