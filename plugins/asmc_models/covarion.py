"""Sites that switch between on, when they evolve, and off (Tuffley and Steel 1998)."""

from asmc_bridge.plugin import Distribution, Parameter
from asmc_bridge.plugin.models import Classes, Expansion, Floats


def _fill(values: Floats, exchangeabilities: Floats, frequencies: Floats, classes: Classes) -> None:
    """`values` are the rates of switching on and off. The first hidden state is on."""
    states, total = len(frequencies), values[0] + values[1]
    row = pair = 0
    for i in range(states):
        classes.frequencies[0, i] = frequencies[i] * values[0] / total
        classes.frequencies[0, states + i] = frequencies[i] * values[1] / total
        for j in range(i + 1, states):
            classes.exchangeabilities[0, row + j - i - 1] = exchangeabilities[pair]
            pair += 1
        # Times the frequency of the state that is reached, this is the rate of either switch.
        classes.exchangeabilities[0, row + states - 1] = total / frequencies[i]
        row += 2 * states - i - 1


COVARION = Expansion(
    "Cov",
    ("dna", "protein"),
    (Parameter("Switchrates", "switchrates", 2, Distribution("exponential", (1.0,))),),
    _fill,
    "Covarion: sites switch on and off.",
    hidden=2,
)
