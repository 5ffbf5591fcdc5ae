"""What holds of any run: it repeats, keeps to its memory, and survives a bad likelihood."""

import itertools
import math
import sys
import tracemalloc

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.errors import PluginError
from asmc_bridge.plugin.likelihood import TreeEvaluator
from made_analyses import partitioned, simulated


def run(analysis, **settings):
    defaults = {"reference": "prior", "particles": 20, "beta": 1, "seed": 1, "threads": 1}
    return asmc_bridge.run(analysis, **defaults | settings)


def outcome(result):
    arrays = [array.tobytes() for array in vars(result.sample).values() if array is not None]
    return result.log_marginal_likelihood, result.proposals, result.trace, result.moves, arrays


@pytest.mark.parametrize("islands", [1, 3])
def test_a_seed_gives_one_result_at_any_thread_count(islands):
    analysis, sizes = partitioned(6, sites=10, unlinked=True), {"islands": islands, "sweeps": 20}
    one, two, three = (outcome(run(analysis, threads=n, **sizes)) for n in (1, 2, 3))
    assert one == two == three
    assert one != outcome(run(analysis, seed=2, **sizes))


def test_memory_does_not_grow_with_the_number_of_iterations():
    analysis, held, calls = simulated(5, 20), np.zeros(10_000), itertools.count()

    def measure(*_):
        held[next(calls)] = tracemalloc.get_traced_memory()[0]

    run(analysis)  # loading compiled code is not the run's memory
    tracemalloc.start()
    try:
        result = run(analysis, beta=6.5, particles=4, sweeps=1, progress=measure)
    finally:
        tracemalloc.stop()
    half = result.trace[-1].iteration // 2
    assert half > 1500  # the trace fills up before it is first thinned
    assert held[half:].max() - held[:half].max() < sys.getsizeof(0.0) * half


def flat_but_for_long_branches(bad):
    """Under Exp(10) lengths, the first taxon's branch is below 0.1 with probability 1 - 1/e."""
    return TreeEvaluator("patchy", lambda _, __, tree: 0.0 if tree.lengths[0, 0] < 0.1 else bad)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_nan_or_infinite_likelihood_takes_no_weight_and_is_reported(bad):
    particles, chance = 1000, 1 - math.exp(-1)
    plugins = [flat_but_for_long_branches(bad)]
    result = run(
        simulated(4, 5),
        plugins=plugins,
        likelihood="patchy",
        check=False,
        particles=particles,
        sweeps=4,
    )
    sample = result.sample
    assert sample.weights.sum() == pytest.approx(1)
    assert (sample.lengths[sample.weights > 0, 0, 0] < 0.1).all()
    error = math.sqrt(chance * (1 - chance) / particles)
    assert math.exp(result.log_marginal_likelihood) == pytest.approx(chance, abs=4 * error)
    assert any("'patchy' gave NaN or +inf" in warning for warning in result.warnings)


def test_an_impossible_state_is_no_cause_for_a_warning():
    result = run(
        simulated(4, 5),
        plugins=[flat_but_for_long_branches(-math.inf)],
        likelihood="patchy",
        check=False,
    )
    assert not any("NaN" in warning for warning in result.warnings)


def test_a_likelihood_that_is_always_nan_is_an_error():
    broken = TreeEvaluator("broken", lambda *_: math.nan)
    with pytest.raises(PluginError, match="'broken' gave NaN"):
        run(simulated(4, 5), plugins=[broken], likelihood="broken")
