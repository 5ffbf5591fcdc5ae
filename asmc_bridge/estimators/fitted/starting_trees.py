"""Trees near the posterior for chains to start from, each from its own bootstrap of the sites.

They are built from pairwise distances, within the constraints: by neighbour joining (Saitou & Nei
1987), or for clock trees by average linkage. Parameters start from the middles of their priors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.model.clock.prior import ClockPrior
from asmc_bridge.model.clock.rules import FIXED, ClockRules
from asmc_bridge.model.particles import AGE, RATE, Particles
from asmc_bridge.model.posterior import Posterior

# A longer alignment is sampled: so many sites place a tree well enough for moves to finish it.
_MOST_SITES = 10_000
# Of so many subsets, each tree sees half. A few that conflict with the rest can decide every tree
# made from them all, and hide the peak at which their own parameters explain the conflict.
_MANY_SUBSETS = 8
# Of the differences that unrelated sequences would have, the most that a pair is taken to have.
_SATURATED = 0.95
_RATE_SPREAD = 0.3
# Among hundreds of parameters, single draws would leave every chain with some far out in a tail.
_DRAWS_FOR_A_VALUE = 5
# Enough for a value to cross several orders of magnitude, as its step grows from turn to turn.
_SUITING_TURNS, _SUITING_MOVES = 8, 15


def starting_states(engine: Engine, count: int) -> Particles:
    """A draw from the prior stands in where it is the likelier, as when there are no data."""
    posterior, generator = engine.posterior, engine.random.child("start").generator()
    drawn = posterior.draw_from_prior(count, generator)
    built, rules = drawn.copy(), posterior.clock and posterior.clock.rules()
    _centre_values(built, posterior, generator)
    all_free = all(posterior.tree_prior.branch_priors)
    for particle in range(count if rules or all_free else 0):
        distances, shortest = bootstrap_distances(posterior, generator)
        parents, lengths = join(distances, posterior.tree_prior.parts, rooted=bool(rules))
        lengths = np.maximum(lengths, shortest * generator.uniform(0.1, 1.0, len(lengths)))
        lengths[-1] = 0.0
        if rules and posterior.clock and not posterior.clock.exact:
            _set_calibrated(built, particle, parents, lengths, posterior.clock, generator)
        elif rules:
            _set_dates(built, particle, parents, lengths, rules)
            # Rates that were all alike would draw their variance down to 0.
            spread = _RATE_SPREAD * rules.relaxed
            built.dates[particle, RATE, 1:-1] = generator.lognormal(0, spread, len(parents) - 2)
        else:
            built.parents[particle], built.lengths[particle] = parents, lengths
    if posterior.clock and not posterior.clock.exact:
        _suit_age_prior(built, engine)
    both = Particles.join([built, drawn])
    engine.counter.add(engine.mover.evaluate(both, Path()))
    better = both.log_posterior[count:] > both.log_posterior[:count]
    return both.take(np.arange(count) + count * better)


def _suit_age_prior(particles: Particles, engine: Engine) -> None:
    """Move its parameters alone. Under values far from the tree's, chains would wreck the tree."""
    posterior, clock = engine.posterior, engine.posterior.analysis.tree.clock
    assert clock is not None
    roles = [p.role for p in posterior.registry.age_priors.get(clock.ages).parameters]
    own = [index for index, free in enumerate(posterior.free) if free.parameter.role in roles]
    choices = tuple(choice for choice in engine.selection.choices if choice.parameter in own)
    selection = replace(engine.selection, choices=choices)
    mover = Mover(posterior.without_data(), selection, engine.mover.precision, engine.mover.workers)
    steps, moves = AdaptedSteps(mover, mover.initial_steps), _SUITING_MOVES * len(choices)
    for turn in range(_SUITING_TURNS * bool(choices)):
        key = engine.random.child("start", turn).key
        steps.learn(mover.move(particles, Path(), 0.0, moves, steps.current, key))


def _centre_values(particles: Particles, posterior: Posterior, rng: np.random.Generator) -> None:
    """Each is the median of a few draws, but subsets start with equal rates. A clock's are kept."""
    for free in posterior.free:
        name = free.parameter.name
        users = [p for p in posterior.analysis.partitions if name in p.parameters.values()]
        if not users or free.support.kind == "discrete":
            continue
        values = np.median([free.draw(rng, len(particles)) for _ in range(_DRAWS_FOR_A_VALUE)], 0)
        if free.parameter.role == "ratemultiplier":
            values[:] = [partition.sites * partition.rate_weight for partition in users]
        if free.support.kind == "simplex":
            values /= values.sum(axis=1, keepdims=True)
        particles.values[:, free.place] = values


def bootstrap_distances(
    posterior: Posterior, generator: np.random.Generator
) -> tuple[FloatTable, float]:
    """Substitutions at a site between each two tips, and what one substitution amounts to."""
    used = posterior.analysis.partitions
    if len(used) >= _MANY_SUBSETS:
        used = tuple(used[i] for i in generator.permutation(len(used))[: len(used) // 2])
    share = min(_MOST_SITES / max(sum(partition.sites for partition in used), 1), 1.0)
    compared, differing, unrelated = np.zeros((3, posterior.taxa, posterior.taxa))
    for patterns in (block.by_column for block in posterior.blocks if block.partition in used):
        # Whole numbers add up exactly, in whatever order a machine takes them.
        counts = generator.poisson(share * patterns.weights).astype(float)
        masks, counts = patterns.masks[:, counts > 0], counts[counts > 0]
        known = (masks & (masks - 1) == 0).astype(float)
        both = known * counts @ known.T
        compared += both
        unrelated += both * (1 - 1 / patterns.states)
        differing += both
        for state in range(patterns.states):
            has = (masks == 1 << state).astype(float)
            differing -= has * counts @ has.T
    # One site of the average kind is added, for pairs that have none in common.
    ceiling = (unrelated.sum() + 0.5) / (compared.sum() + 1)
    usual = (differing.sum() + 0.1) / (unrelated.sum() + 1)
    saturation = np.minimum((differing + usual) / (unrelated + 1), _SATURATED)
    distances = -ceiling * np.log1p(-saturation)
    np.fill_diagonal(distances, 0.0)
    # The jitter parts the ties between identical sequences.
    jitter = 1 + 1e-3 * generator.random(distances.shape)
    return distances * (jitter + jitter.T) / 2, 1 / (compared.max() + 10)


def join(
    distances: FloatTable, nesting: Sequence[Sequence[int]], rooted: bool
) -> tuple[NDArray[np.int32], Floats]:
    """The parents and branch lengths of a tree whose root is next to tip 0.

    Args:
        nesting: As `Nesting.parts`.
        rooted: Tip 0 only marks the root, and all other tips are as far from there.
    """
    tips = len(distances)
    distances, root = distances.copy(), 2 * tips - 3
    parents, lengths = np.full(root + 1, -1, np.int32), np.zeros(root + 1)
    # A subtree is known by the row of one of its tips. Tip 0's row collects what is next to the
    # root, so nodes that it makes are numbered from the top down.
    rows, nodes, sizes, heights = [*range(tips)], [*range(tips)], np.ones(tips), np.zeros(tips)
    active, lowest, highest = np.ones(tips, bool), tips, root
    for parts in nesting:
        group = [0] * (parts is nesting[-1] and not rooted) + [rows[part] for part in parts]
        while len(group) > 1 + (group[0] == 0):
            scores = distances[np.ix_(group, group)]
            reach = distances[group] @ active / max(active.sum() - 2, 1)
            if not rooted:
                scores -= reach + reach[:, None]
            np.fill_diagonal(scores, np.inf)
            i, j = sorted(divmod(int(scores.argmin()), len(group)))
            a, b = group[i], group.pop(j)
            half, share = distances[a, b] / 2, sizes[a] / (sizes[a] + sizes[b])
            if rooted:
                own = half - heights[a], half - heights[b]
                merged = share * distances[a] + (1 - share) * distances[b]
            else:
                own = half + (reach[i] - reach[j]) / 2, half - (reach[i] - reach[j]) / 2
                merged = (distances[a] + distances[b]) / 2 - half
            distances[a] = distances[:, a] = merged
            distances[a, a], heights[a], active[b] = 0.0, half, False
            sizes[a] += sizes[b]
            new = highest if a == 0 else lowest
            highest, lowest = highest - (a == 0), lowest + (a != 0)
            _attach(parents, lengths, nodes[a], new, own[0], downwards=a == 0)
            _attach(parents, lengths, nodes[b], new, own[1], downwards=False)
            nodes[a] = new
        rows.append(group[-1])
    _attach(parents, lengths, nodes[0], nodes[rows[-1]], distances[0, rows[-1]], downwards=True)
    return parents, lengths


def _attach(
    parents: NDArray[np.int32], lengths: Floats, old: int, new: int, length: float, downwards: bool
) -> None:
    """Going down from the root, the new node is the child. Tip 0 is the root's child, though."""
    child, parent = (new, old) if downwards and old != 0 else (old, new)
    parents[child], lengths[child] = parent, length


def _depths(parents: NDArray[np.int32], lengths: Floats) -> Floats:
    depths = np.zeros(len(parents))
    for node in range(1, len(parents) - 1):
        depths[parents[node]] = max(depths[parents[node]], depths[node] + lengths[node])
    return depths


def _set_calibrated(
    particles: Particles,
    particle: int,
    parents: NDArray[np.int32],
    lengths: Floats,
    clock: ClockPrior,
    generator: np.random.Generator,
) -> None:
    """The ages follow the calibrations, and a free clock rate gives the tree its length."""
    ages = clock.anchors.some_ages(generator, parents, _depths(parents, lengths))
    particles.parents[particle], particles.dates[particle, AGE] = parents, ages
    if clock.free_rate:
        rate = lengths[1:-1].sum() / (ages[parents[1:-1]] - ages[1:-1]).sum()
        if clock.free_rate.support.low < rate < clock.free_rate.support.high:
            particles.values[particle, clock.free_rate.place] = rate


def _set_dates(
    particles: Particles,
    particle: int,
    parents: NDArray[np.int32],
    lengths: Floats,
    rules: ClockRules,
) -> None:
    """The clock's rate is kept, unless the root would then have an age that it cannot have."""
    depths, values = _depths(parents, lengths), particles.values[particle]
    root_age = depths[-1] / values[rules.clock_rate]
    if not rules.youngest < root_age < rules.oldest:
        root_age = particles.dates[particle, AGE, -1]
        if rules.rate_parameter != FIXED:
            values[rules.clock_rate] = depths[-1] / root_age
    particles.parents[particle] = parents
    particles.dates[particle, AGE] = depths / depths[-1] * root_age
