"""Characters whose frequencies vary as a symmetric beta or Dirichlet distribution (Lewis 2001)."""

import math

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.models import Classes, Expansion, Floats
from asmc_models.quantiles import beta_logit, log_share
from asmc_models.shared import copy

# Below this, the chance that a character varies would be lost to rounding.
_LEAST_FREQUENCY = 1e-10


def _fill(values: Floats, exchangeabilities: Floats, frequencies: Floats, classes: Classes) -> None:
    """Each class has the frequency at the middle of its share, and the same mean rate."""
    count = len(classes.weights)
    for k in range((count + 1) // 2):
        low = math.exp(log_share(beta_logit(values[0], values[0], (k + 0.5) / count)))
        low, mirror = max(low, _LEAST_FREQUENCY), count - 1 - k
        classes.frequencies[k, 0] = classes.frequencies[mirror, 1] = low
        classes.frequencies[k, 1] = classes.frequencies[mirror, 0] = 1.0 - low
        rate = 1.0 / (low * (1.0 - low))
        classes.exchangeabilities[k, 0] = classes.exchangeabilities[mirror, 0] = rate


def _fill_multistate(
    values: Floats, exchangeabilities: Floats, frequencies: Floats, classes: Classes
) -> None:
    """Each state takes a share of what those before it left, at a quantile of that share's beta.

    So uniform quantiles give Dirichlet frequencies, and their prior does not depend on its shape.
    """
    copy(exchangeabilities, 0, classes.exchangeabilities[0])
    alpha, last, log_left = values[0], len(frequencies) - 1, 0.0
    for state in range(last):
        logit = beta_logit(alpha, (last - state) * alpha, values[1 + state])
        classes.frequencies[0, state] = max(math.exp(log_left + log_share(logit)), _LEAST_FREQUENCY)
        log_left += log_share(-logit)
    classes.frequencies[0, last] = max(math.exp(log_left), _LEAST_FREQUENCY)


BETA = Expansion(
    "Beta",
    ("standard",),
    (Parameter("Alpha_symdir", "symdir", 1, Distribution("exponential", (1.0,))),),
    _fill,
    "Characters differ in their frequencies.",
    classes=5,
    counted=True,
    multistate=_fill_multistate,
)
