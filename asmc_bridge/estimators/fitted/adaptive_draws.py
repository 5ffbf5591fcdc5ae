"""Takes chains to a prior on dated trees by adaptive importance sampling.

Local moves are slow to change how many lineages there are at each time, but the reference for such
a prior can come near to it, and is cheap to draw from. So it is refitted to its own draws, weighted
towards the prior as far as they can bear, until that brings it no nearer.
"""

import math

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.fitted.allowance import Allowance
from asmc_bridge.estimators.fitted.states import States, most_states
from asmc_bridge.model.particles import Particles
from asmc_bridge.reference.draw import draw
from asmc_bridge.settings import sizes
from asmc_bridge.smc.annealing import checked
from asmc_bridge.smc.weights import longest_step, normalise


def adapt_draws(
    engine: Engine, allowance: Allowance, chains: Particles, states: States
) -> tuple[Particles, States, bool]:
    """Where the chains are to go on from, draws in place of their `states`, and if it converged."""
    count, tours = min(sizes.ADAPTIVE_DRAWS, most_states(engine.posterior)), states.tours.sum()
    labels, reserved = np.arange(count) % len(chains), (1 - sizes.BURN_IN_SHARE) * allowance.left()
    reached: list[float] = []
    for step in range(sizes.MOST_ADAPTATIONS):
        reference, random = states.fit(engine.posterior), engine.random.child("adapt", step)
        drawn = draw(reference, engine.posterior, count, random.key)
        engine.counter.add(engine.mover.evaluate(drawn, Path(reference, fitted=True)))
        log_ratios = checked(drawn.log_ratios)
        if np.median(log_ratios) == -math.inf:
            break
        power = longest_step(np.full(count, 1 / count), log_ratios, sizes.ADAPTIVE_ESS, 1.0, True)
        weights = normalise(max(power, 1e-9) * log_ratios)[0]
        states = States(drawn, labels, tours * weights).thinned(count)
        chosen = random.generator().choice(count, len(chains), p=normalise(log_ratios)[0])
        chains = drawn.take(chosen)
        reached.append(float(weights @ np.where(weights > 0, log_ratios, 0.0)))
        if step > 1 and max(reached[-2:]) < max(reached[:-2]) + sizes.LEAST_ADAPTATION:
            return chains, states, True
        if allowance.left() < reserved:
            break
    return chains, states, False
