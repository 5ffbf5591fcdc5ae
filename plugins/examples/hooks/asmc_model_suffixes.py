from asmc_bridge.plugin import Distribution, Parameter, hookimpl
from asmc_bridge.plugin.models import Expansion


def fill(values, exchangeabilities, frequencies, classes):
    """In the second class, G and C are more frequent by a factor."""
    for k in range(2):
        for pair in range(6):
            classes.exchangeabilities[k, pair] = exchangeabilities[pair]
    classes.frequencies[1, 1] *= values[0]
    classes.frequencies[1, 2] *= values[0]


@hookimpl
def asmc_model_suffixes():
    bias = Parameter("Bias", "bias", 1, Distribution("offsetexponential", (1.0, 2.0)))
    return [Expansion("GCrich", ("dna",), (bias,), fill, classes=2)]
