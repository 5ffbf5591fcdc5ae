import math

from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.models import BranchPrior


def check(arguments):
    if len(arguments) != 1 or arguments[0] <= 0:
        raise ValueError("it takes one positive rate")


def draw(generator, arguments, count, taxa):
    return generator.gamma(2.0, 1 / arguments[0], (count, 2 * taxa - 3))


def log_density(branches, arguments):
    rate, count = arguments[0], 2 * branches.taxa - 3
    log_product = branches.log_terminal + branches.log_internal
    return 2 * count * math.log(rate) + log_product - rate * (branches.terminal + branches.internal)


@hookimpl
def asmc_branch_priors():
    return [BranchPrior("erlang", check, draw, log_density)]
