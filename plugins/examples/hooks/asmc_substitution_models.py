from asmc_bridge.plugin import Distribution, Parameter, hookimpl
from asmc_bridge.plugin.models import SubstitutionModel


def fill(values, exchangeabilities, frequencies):
    frequencies[0] = frequencies[3] = (1 - values[0]) / 2
    frequencies[1] = frequencies[2] = values[0] / 2


@hookimpl
def asmc_substitution_models():
    gc = Parameter("GC", "gc", 1, Distribution("beta", (1.0, 1.0)))
    return [SubstitutionModel("GC-content", "dna", (gc,), fill)]
