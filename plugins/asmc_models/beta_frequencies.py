"""Binary characters whose frequencies vary as a symmetric beta distribution (Lewis 2001)."""

import math

from asmc_bridge.plugin import Distribution, Parameter, Partition
from asmc_bridge.plugin.models import Classes, Expansion, Floats, subroutine

# Below this, the chance that a character varies would be lost to rounding.
_LEAST_FREQUENCY = 1e-10


@subroutine
def lower_quantile(alpha: float, probability: float) -> float:
    """Of Beta(α, α), up to its median, by Newton's method on the logs of both.

    The distribution function is xᵅ (1 - x)ᵅ / (α B(α, α)) times a series (DLMF 8.17.8).
    """
    log_constant = math.lgamma(2.0 * alpha) - 2.0 * math.lgamma(alpha) - math.log(alpha)
    x = 0.5
    for _ in range(100):
        series, term, n = 1.0, 1.0, 0
        while term > 1e-17 * series:
            term *= (2.0 * alpha + n) / (alpha + 1.0 + n) * x
            series, n = series + term, n + 1
        log_below = log_constant + alpha * math.log(x * (1.0 - x)) + math.log(series)
        change = (math.log(probability) - log_below) * series * (1.0 - x) / alpha
        last, x = x, min(max(x * math.exp(change), _LEAST_FREQUENCY), 0.5)
        if abs(x - last) < 1e-13 * x:
            break
    return x


def _fill(values: Floats, exchangeabilities: Floats, frequencies: Floats, classes: Classes) -> None:
    """Each class has the frequency at the middle of its share, and the same mean rate."""
    count = len(classes.weights)
    for k in range((count + 1) // 2):
        low, mirror = lower_quantile(values[0], (k + 0.5) / count), count - 1 - k
        classes.frequencies[k, 0] = classes.frequencies[mirror, 1] = low
        classes.frequencies[k, 1] = classes.frequencies[mirror, 0] = 1.0 - low
        rate = 1.0 / (low * (1.0 - low))
        classes.exchangeabilities[k, 0] = classes.exchangeabilities[mirror, 0] = rate


def _refuses(partition: Partition) -> str | None:
    counts = partition.state_counts
    if counts is None or (counts == 2).all():
        return None
    return f"+Beta is for two states, and character {partition.columns[counts.argmax()]} has more"


BETA = Expansion(
    "Beta",
    ("standard",),
    (Parameter("Alpha_symdir", "symdir", 1, Distribution("exponential", (1.0,))),),
    _fill,
    "Binary characters differ in their frequencies.",
    classes=5,
    counted=True,
    refuses=_refuses,
)
