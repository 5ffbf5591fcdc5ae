"""With no data, the draws, the densities and the constants of a clock prior must agree."""

import math
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.chain.mover import Path
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.testing.drift import measure_drift
from asmc_bridge.testing.moves import THRESHOLD
from made_analyses import constrained, mover_for
from made_clocks import clocked, prior, without_data

SIX = without_data(6)
FREE_RATE = {"clockrate": prior("lognormal", -1, 0.5)}
SAMPLED = {"sampleprob": prior("fixed", 0.4), "speciation": prior("exponential", 1)}
KNOWN = {"speciation": prior("fixed", 0.5), "extinction": prior("fixed", 0.3)}

# Each prior, and a wrong twin.
PRIORS = {
    "uniform": (
        constrained(clocked(SIX, **FREE_RATE), (0, 1), (2, 3, 4)),
        constrained(clocked(SIX, root=prior("gamma", 2, 1), **FREE_RATE), (0, 1), (2, 3, 4)),
    ),
    "birth-death": (
        clocked(SIX, "birthdeath", **SAMPLED),
        clocked(SIX, "birthdeath", speciation=SAMPLED["speciation"]),
    ),
    "birth-death, all fixed": (
        clocked(SIX, "birthdeath", root=prior("fixed", 4), **KNOWN),
        clocked(
            SIX, "birthdeath", root=prior("fixed", 4), **KNOWN | {"speciation": prior("fixed", 2)}
        ),
    ),
    "coalescent": (
        clocked(SIX, "coalescence", **FREE_RATE),
        clocked(SIX, "coalescence", ploidy=prior("fixed", 1), **FREE_RATE),
    ),
    "igr": (
        clocked(SIX, rates="igr", **FREE_RATE),
        clocked(SIX, rates="igr", igrvar=prior("exponential", 30), **FREE_RATE),
    ),
}


def largest_drift(drawn_from, moved_under, registry):
    mover = mover_for(moved_under, registry)
    before = mover.posterior.blank(1500)
    Posterior(drawn_from, registry).clock.draw(np.random.default_rng(0), before)
    mover.evaluate(before, Path())
    after = before.copy()
    # MrBayes's first steps are too timid to leave a wrong prior in so few moves.
    tunings = (choice.tuning for choice in mover.selection.choices)
    steps = np.maximum(mover.initial_steps, [bool(t and t.acceptance) for t in tunings])
    mover.move(after, Path(), 0.0, 200, steps, 1)
    drifts = measure_drift(mover.posterior, before, after, np.ones(len(before)))
    return max(drift.z for drift in drifts)


@pytest.mark.parametrize("move_set", ["auto", pytest.param("mrbayes", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PRIORS)
def test_the_moves_keep_exact_draws_and_no_others(name, move_set, registry):
    right, wrong = PRIORS[name]
    right = replace(right, move_set=move_set)
    assert largest_drift(right, right, registry) < THRESHOLD < largest_drift(wrong, right, registry)


@pytest.mark.parametrize("name", PRIORS)
def test_log_z_is_zero_through_the_fitted_path(name):
    """The error is small enough to show a constant that is out by a quarter."""
    result = asmc_bridge.run(PRIORS[name][0], seed=1, threads=1, tolerance=0.05)
    assert result.warnings == ()
    assert abs(result.log_marginal_likelihood) < 4 * result.standard_error < math.log(1.25)


@pytest.mark.slow
def test_a_prior_that_cannot_be_drawn_from_is_refused(registry):
    hopeless = clocked(
        SIX, "birthdeath", root=prior("uniform", 50, 60), speciation=prior("fixed", 5)
    )
    with pytest.raises(UnsupportedError, match="almost no chance of 6 taxa"):
        Posterior(hopeless, registry)
