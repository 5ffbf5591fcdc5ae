"""The reference's distribution of one age that has limits.

It is a logistic variate on the log or logit scale of those limits. The chance of an older age may
be raised to a power, since on that scale an exponential or a gamma has a short upper tail.

It is cut off at the node's *floor*, which is the oldest tip or anchor below it. A node whose floor
is a fossil of its own may instead lie at that very age, which makes the fossil a sampled ancestor.
"""

import math

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.record import Floats
from asmc_bridge.model.clock.rules import ClockRules
from asmc_bridge.reference.coordinates import dot
from asmc_bridge.reference.tables import AnchorLaws

#: The two limits, the logistic's centre, scale and power, and the log odds of lying at the floor.
Law = tuple[float, float, float, float, float, float]

#: The columns of `AnchorLaws.laws`.
CENTRE, SCALE, POWER, LOG_ODDS = range(4)


@inlined
def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@subroutine
def of_anchor(
    table: AnchorLaws, rules: ClockRules, whitened: Floats, anchor: int, may_lie: bool
) -> Law:
    row, anchors = table.laws[anchor], rules.anchors
    centre = row[CENTRE] + dot(table.slopes[anchor], whitened)
    log_odds = row[LOG_ODDS] if may_lie else -math.inf
    return anchors.least[anchor], anchors.most[anchor], centre, row[SCALE], row[POWER], log_odds


@inlined
def _standard(law: Law, age: float) -> float:
    low, high, centre, scale, _, _ = law
    return (math.log((age - low) / (high - age) if high < math.inf else age - low) - centre) / scale


@subroutine
def _log_above(law: Law, age: float) -> float:
    """The log chance that the logistic, were it not cut off, would give an older age."""
    low, _, _, _, power, _ = law
    return -power * softplus(_standard(law, age)) if age > low else 0.0


@subroutine
def rank(law: Law, floor: float, age: float) -> float:
    """The log chance of an older age, given that it is above the floor."""
    return _log_above(law, age) - _log_above(law, floor)


@subroutine
def at_rank(law: Law, floor: float, rank: float) -> float:
    """NaN if rounding takes the age to a limit."""
    low, high, centre, scale, power, _ = law
    log_tail = (rank + _log_above(law, floor)) / power
    u = centre + scale * (math.log(-math.expm1(log_tail)) - log_tail)
    age = low + ((high - low) / (1.0 + math.exp(-u)) if high < math.inf else math.exp(u))
    return age if max(low, floor) < age < high else math.nan


@subroutine
def log_density_above(law: Law, floor: float, age: float) -> float:
    """Given that the age is above the floor."""
    low, high, _, scale, power, _ = law
    z, slope = _standard(law, age), (high - low) / (high - age) if high < math.inf else 1.0
    result = z - (1.0 + power) * softplus(z) + math.log(power * slope / ((age - low) * scale))
    return result - _log_above(law, floor)


@subroutine
def log_density(law: Law, floor: float, age: float) -> float:
    """Or the log chance of an age that is fixed, or at the floor."""
    low, high, _, _, _, log_odds = law
    if low == high:
        return 0.0
    if log_odds == -math.inf:
        return log_density_above(law, floor, age)
    if age == floor:
        return -softplus(-log_odds)
    return log_density_above(law, floor, age) - softplus(log_odds)


@subroutine
def draw(law: Law, floor: float, generator: random.Generator) -> float:
    low, high, _, _, _, log_odds = law
    if low == high:
        return low
    if log_odds > -math.inf and math.log(random.uniform(generator)) < -softplus(-log_odds):
        return floor
    return at_rank(law, floor, math.log(random.uniform(generator)))
