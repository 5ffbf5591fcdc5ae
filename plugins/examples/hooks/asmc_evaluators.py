import numpy as np

from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.likelihood import TreeEvaluator


def refuses(patterns):
    plain = patterns.model == "JC69" and patterns.categories == 1 and not patterns.invariable
    return None if plain else "it knows only JC69 with equal rates"


def log_likelihood(patterns, process, tree):
    partials = dict(enumerate(patterns.masks[:, :, None] >> np.arange(4) & 1))
    for node, parent in enumerate(tree.parents[:-1]):
        below, same = partials.pop(node), np.exp(-4 / 3 * tree.lengths[0, node] * process.rates[0])
        above = same * below + (1 - same) * below.mean(axis=1, keepdims=True)
        partials[parent] = partials.get(parent, 1.0) * above
    (root,) = partials.values()
    return patterns.weights @ np.log(root.mean(axis=1))


@hookimpl
def asmc_evaluators():
    return [TreeEvaluator("jukes-cantor", log_likelihood, refuses)]
