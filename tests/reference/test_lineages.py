"""The reference that draws a clock tree back in time, for priors without data."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp

from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.model.particles import NO_RATE, PRIOR, RATE, Particles
from asmc_bridge.reference import fit
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.tables import by_lineages
from made_analyses import mover_for
from nexus_support import data_block, read

FOSSILS = (
    "prset brlenspr=clock:fossilization speciationpr=fixed(0.2) extinctionpr=beta(4,4)"
    " fossilizationpr=beta(6,3) nodeagepr=calibrated;"
)
NESTED = "constraint a = 1 2; constraint b = 1-4; prset topologypr=constraints(a, b);"
MODELS = {
    "fossils of one age": f"{FOSSILS} prset treeagepr=uniform(3,5);"
    "calibrate t1=fixed(1) t2=fixed(1) t3=fixed(1) t4=fixed(2);",
    "an ancestor at the root": f"{FOSSILS} prset treeagepr=uniform(2,4);"
    "calibrate t1=uniform(1,3.5) t2=uniform(0.5,3);",
    "nested clades": f"{FOSSILS}{NESTED} prset treeagepr=offsetexp(3,4);"
    "calibrate t1=uniform(0.2,2) t3=uniform(1,3) t5=fixed(1) b=uniform(2,3.5);",
    "a clade of fixed age": f"prset brlenspr=clock:birthdeath nodeagepr=calibrated;{NESTED}"
    "prset treeagepr=gamma(6,2); calibrate a=fixed(1);",
}


def sampled(mover):
    particles = mover.posterior.draw_from_prior(40, np.random.default_rng(0))
    steps, turns = AdaptedSteps(mover, mover.initial_steps), []
    for turn in range(60):
        steps.learn(mover.move(particles, Path(), 1.0, 150, steps.current, turn))
        turns.append(particles.copy())
    return Particles.join(turns[15:])


def weighted_draws(mover, states):
    """Its kind, a log mass and its error, the mean ancestors, and the share that is possible."""
    count = len(states)
    reference = fit.fit_reference(mover.posterior, states, np.ones(count), np.arange(count) % 40)
    drawn = draw(reference, mover.posterior, 30_000, 1)
    mover.evaluate(drawn, Path(reference, fitted=True))
    log_total = logsumexp(drawn.log_ratios)
    weights = np.exp(drawn.log_ratios - log_total)
    ancestors = weights @ (drawn.dates[:, RATE] == NO_RATE).sum(axis=1)
    log_mass, error = log_total - math.log(len(drawn)), math.hypot(*weights - 1 / len(drawn))
    possible = np.isfinite(drawn.log_densities[:, PRIOR]).mean()
    return by_lineages(reference), log_mass, error, ancestors, possible


@pytest.mark.parametrize("model", MODELS)
def test_it_gives_the_mass_that_the_reference_by_clades_gives(model, registry, monkeypatch):
    mover = mover_for(read(f"{data_block(['A'] * 6)} {MODELS[model]} mcmc data=no;"), registry)
    states = sampled(mover)
    in_time, log_mass, error, ancestors, possible = weighted_draws(mover, states)
    monkeypatch.setattr(fit, "fits_lineages", lambda _: False)
    by_clades = weighted_draws(mover, states)
    assert (in_time, by_clades[0]) == (True, False)
    assert log_mass == pytest.approx(by_clades[1], abs=4 * math.hypot(error, by_clades[2]))
    assert ancestors == pytest.approx(by_clades[3], abs=0.06)
    assert error < 0.01
    assert possible > 0.999


def test_it_is_not_used_under_a_partial_constraint_or_with_data(registry):
    def fits(commands):
        analysis = read(f"{data_block(['A', 'C'] * 3)} {MODELS['fossils of one age']}{commands}")
        return fit.fits_lineages(mover_for(analysis, registry).posterior)

    partial = "constraint a partial = 1 2 : 3; prset topologypr=constraints(a);"
    assert [fits(c) for c in ("mcmc data=no;", f"{partial} mcmc data=no;", "")] == [
        True,
        False,
        False,
    ]
