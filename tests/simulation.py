"""Trees and DNA drawn with numpy and scipy alone, sharing no code with the likelihood."""

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc, gammaincinv

from asmc_bridge.analysis.description import Analysis, Distribution, Parameter, Partition, TreeModel
from asmc_bridge.trees.tree import Tree

EXPONENTIAL = Distribution("exponential", (10.0,))

_ROLES = {
    "JC69": (),
    "F81": ("statefreq",),
    "K2P": ("tratio",),
    "HKY": ("tratio", "statefreq"),
    "SYM": ("revmat",),
    "GTR": ("revmat", "statefreq"),
    "I": ("pinvar",),
    "G": ("shape",),
}
_PARAMETERS = {
    "tratio": Parameter("Tratio", "tratio", 1, Distribution("betaprime", (1.0, 1.0))),
    "revmat": Parameter("Revmat", "revmat", 6, Distribution("dirichlet", (1.0,) * 6)),
    "statefreq": Parameter("Pi", "statefreq", 4, Distribution("dirichlet", (1.0,) * 4)),
    "shape": Parameter("Alpha", "shape", 1, Distribution("exponential", (1.0,))),
    "pinvar": Parameter("Pinvar", "pinvar", 1, Distribution("uniform", (0.0, 1.0))),
}


def random_tree(taxa, rng, mean_length=0.1):
    """An unrooted tree of random joins, rooted next to taxon 0, with exponential lengths."""
    root = 2 * taxa - 3
    parents = np.full(root + 1, root, np.int32)
    parents[root] = -1
    loose = list(range(1, taxa))
    for node in range(taxa, root):
        for _ in range(2):
            parents[loose.pop(rng.integers(len(loose)))] = node
        loose.append(node)
    return Tree(parents, np.append(rng.exponential(mean_length, root), 0.0)[None])


def simulate(tree, sites, rng, exchangeabilities=None, frequencies=None, shape=None, pinvar=0):
    """Taxa by sites of state masks under GTR+I+G, with four gamma classes; JC69 by default.

    The number of states is that of `frequencies`. `exchangeabilities` is the upper triangle
    by rows: AC, AG, AT, CG, CT, GT.
    """
    frequencies = np.full(4, 0.25) if frequencies is None else np.asarray(frequencies)
    size = len(frequencies)
    generator = np.zeros((size, size))
    generator[np.triu_indices(size, 1)] = 1 if exchangeabilities is None else exchangeabilities
    generator = (generator + generator.T) * frequencies
    generator -= np.diag(generator.sum(axis=1))
    generator /= -frequencies @ generator.diagonal()

    variable = np.ones(1) if shape is None else _gamma_means(shape, 4)
    rates = np.append(variable / (1 - pinvar), 0)
    shares = np.append(np.full(len(variable), (1 - pinvar) / len(variable)), pinvar)
    classes = rng.choice(len(rates), sites, p=shares)

    states = np.empty((len(tree.parents), sites), np.int64)
    states[-1] = rng.choice(size, sites, p=frequencies)
    for node in reversed(range(len(states) - 1)):
        transitions = expm(generator * tree.lengths[0, node] * rates[:, None, None])
        below = transitions[classes, states[tree.parents[node]]].cumsum(axis=1)[:, :-1]
        states[node] = (below < rng.random((sites, 1))).sum(axis=1)
    return (1 << states[: tree.taxa]).astype(np.uint32)


def make_analysis(masks, model="JC69", branch_prior=EXPONENTIAL):
    """One DNA partition under a model such as `GTR+I+G`, with MrBayes's parameter priors."""
    name, *variation = model.split("+")
    parameters = tuple(_PARAMETERS[role] for part in (name, *variation) for role in _ROLES[part])
    taxa, sites = np.shape(masks)
    partition = Partition(
        name="all",
        datatype="dna",
        characters=np.asarray(masks, np.uint32),
        columns=np.arange(1, sites + 1),
        model=name,
        parameters={parameter.role: parameter.name for parameter in parameters},
    )
    return Analysis(
        name="simulated",
        taxa=tuple(f"t{taxon + 1}" for taxon in range(taxa)),
        partitions=(partition,),
        parameters=parameters,
        tree=TreeModel(branch_priors=(branch_prior,)),
    )


def sequences(masks):
    """Each taxon's masks as IUPAC letters, with a gap where every state is allowed."""
    return ["".join("?ACMGRSVTWYHKDB-"[mask] for mask in row) for row in masks]


def _gamma_means(shape, classes):
    cuts = gammaincinv(shape, np.linspace(0, 1, classes + 1))
    return classes * np.diff(gammainc(shape + 1, cuts))
