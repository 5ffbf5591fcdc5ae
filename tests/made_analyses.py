"""Small analyses of every shape, and short ways to evaluate them."""

from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.description import Constraint, Distribution, Parameter, Partition
from asmc_bridge.chain.mover import Mover
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from exact import exact
from simulation import EXPONENTIAL, make_analysis, random_tree, simulate


def simulated(taxa, sites, model="JC69", seed=0):
    rng = np.random.default_rng(seed)
    return make_analysis(simulate(random_tree(taxa, rng), sites, rng), model)


def blur(masks, rng, states=4, share=0.1):
    """Let some cells have further states, up to all of them."""
    extra = rng.integers(1 << states, size=masks.shape)
    extra[rng.random(masks.shape) < 0.3] = (1 << states) - 1
    return (masks | np.where(rng.random(masks.shape) < share, extra, 0)).astype(np.uint32)


def constrained(analysis, *clades):
    constraints = tuple(Constraint(f"c{i}", frozenset(clade)) for i, clade in enumerate(clades))
    return replace(analysis, tree=replace(analysis.tree, constraints=constraints))


def with_partition(analysis, **changes):
    return replace(analysis, partitions=(replace(analysis.partitions[0], **changes),))


def with_priors(analysis, **by_role):
    parameters = (replace(p, prior=by_role.get(p.role, p.prior)) for p in analysis.parameters)
    return replace(analysis, parameters=tuple(parameters))


def partitioned(taxa, sites=30, unlinked=False):
    """Two GTR+I+G genes with their own shapes and rates, and ordered morphology."""
    rng = np.random.default_rng(1)
    tree = random_tree(taxa, rng)
    analysis = make_analysis(blur(simulate(tree, sites, rng, shape=0.5), rng), "GTR+I+G")
    rates = Parameter("Rates", "ratemultiplier", 3, Distribution("dirichlet", (5.0,) * 3))
    shape = replace(analysis.parameter("Alpha"), name="Alpha{2}")
    (gene,) = analysis.partitions
    first = replace(gene, name="first", parameters={**gene.parameters, rates.role: rates.name})
    second = replace(
        first,
        name="second",
        characters=simulate(tree, sites, rng, pinvar=0.3),
        columns=first.columns + sites,
        parameters={**first.parameters, shape.role: shape.name},
        branch_set=int(unlinked),
    )
    morphology = Partition(
        name="morphology",
        datatype="standard",
        characters=simulate(tree, 6, rng, frequencies=np.full(3, 1 / 3)),
        columns=np.arange(1, 7) + 2 * sites,
        model="Mk",
        parameters={rates.role: rates.name},
        unobservable=frozenset({"absent", "present"}),
        state_counts=np.full(6, 3),
        ordered=np.arange(6) < 3,
    )
    compound = Distribution("gammadir", (2.0, 1.0, 1.5, 0.7))
    return replace(
        analysis,
        partitions=(first, second, morphology),
        parameters=(*analysis.parameters, shape, rates),
        tree=replace(analysis.tree, branch_priors=(compound, EXPONENTIAL)[: 1 + unlinked]),
    )


def genes(taxa, sizes, model="HKY+G", unlinked=False):
    """Each has all its own parameters, and its own rate or else its own branch lengths."""
    rng = np.random.default_rng(2)
    tree, partitions, parameters = random_tree(taxa, rng), [], []
    rates = Parameter(
        "Rates", "ratemultiplier", len(sizes), Distribution("dirichlet", (4.0,) * len(sizes))
    )
    for number, size in enumerate(sizes):
        alone = make_analysis(simulate(tree, size, rng, shape=1.0), model)
        own = [replace(p, name=f"{p.name}{{{number + 1}}}") for p in alone.parameters]
        parameters += own
        partitions.append(
            replace(
                alone.partitions[0],
                name=f"gene{number + 1}",
                columns=np.arange(1, size + 1) + sum(sizes[:number]),
                parameters={p.role: p.name for p in own + [rates] * (not unlinked)},
                branch_set=number * unlinked,
            )
        )
    return replace(
        alone,
        partitions=tuple(partitions),
        parameters=(*parameters, *[rates] * (not unlinked)),
        tree=replace(alone.tree, branch_priors=(EXPONENTIAL,) * (len(sizes) if unlinked else 1)),
    )


def mover_for(analysis, registry, likelihood="native", precision="double"):
    posterior = Posterior(analysis, registry, likelihood)
    return Mover(posterior, select_moves(analysis, posterior.free, registry), precision, Workers(1))


def independent_parts(groups, sites, seed):
    """An analysis whose log Z is known, and that value.

    Each four taxa must form a clade, and alone have data at some sites. To them the rest of the
    tree is a fifth taxon with no data, so Z is the product of that many exact values.
    """
    rng, log_z = np.random.default_rng(seed), 0.0
    masks = np.full((4 * groups, sites * groups), 15)
    for group in range(groups):
        own = simulate(random_tree(4, rng, 0.2), sites, rng)
        masks[4 * group : 4 * group + 4, sites * group : sites * (group + 1)] = own
        log_z += exact(np.vstack([own, np.full(sites, 15)]), 10.0)[0]
    clades = [range(start, start + 4) for start in range(0, 4 * groups, 4)]
    return constrained(make_analysis(masks), *clades), log_z
