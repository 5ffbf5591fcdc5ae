"""The native likelihood, in numba with explicit vectors, and its plain numpy twin.

## Likelihood evaluators

`--likelihood NAME` chooses the evaluator for `asmc run` and `asmc score`. `asmc plugins` lists
those installed.

- `native` (default): numba with explicit vectors; recomputes only what a move changed. Precision:
  single, double. Use it for everything.
- `beagle`: the BEAGLE library on the CPU, with SSE; also incremental. Precision: double. Use it for
  a second opinion.
- `numpy`: the twin: pruning in plain numpy, a whole tree at a time. Precision: double. Use it for
  checking the others.

All three do every model: any number of states, ambiguity codes and gaps, gamma rates, invariable
sites, ordered characters, unobservable patterns, and the [models with
suffixes](models.md#suffixes-for-site-models). A gap is missing data.

## Precision

- `single`: Partial likelihoods are 32-bit floats. Transition probabilities and the sum over sites
  are worked out in double precision.
- `double`: Everything is in double precision.
- `auto` (default): Single, unless it misjudges the log likelihood of a sampled tree by more than
  0.01.

`result.json` records which was used. Binary characters that are conditioned on being observable are
computed in double precision, at least as far as that correction goes.

The native evaluator rescales every partial by a power of two, separately for each pattern and rate
category, so tree size is no limit. The tests hold it to a relative error of 1e-6 in single
precision and 1e-9 in double, on 2,000 taxa and on branch lengths from 1e-12 to 100.

- An impossible site gives a log likelihood of −∞.
- A likelihood of NaN or +∞ is given no weight, and the result carries a warning.
- Under the models with suffixes, and for ordered characters with more than 10 states, the native
  evaluator's transition probabilities come from a series. Otherwise they come from an
  eigendecomposition, whose rounding error on a branch of length t is about 1e-16 t. That matters
  only for an ordered character that has to take many steps along a short branch: with 10 ordered
  states, a log likelihood can be off by 1e-3.

Site models' transition probabilities come from a series in the rate matrix. It needs no
eigenvectors, and keeps the chance of three changes on a very short branch accurate.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from asmc_bridge.plugin import hookimpl

if TYPE_CHECKING:
    from asmc_bridge.plugin.likelihood import Evaluator, TreeEvaluator


@hookimpl
def asmc_evaluators() -> list[Evaluator | TreeEvaluator]:
    from asmc_bridge.plugin.likelihood import Evaluator, TreeEvaluator, twin_log_likelihood
    from asmc_native.kernel import open_kernel

    return [
        Evaluator(
            "native",
            open_kernel,
            ("single", "double"),
            description="Vectorised and incremental.",
            weighs_rates=True,
            mixes_matrices=True,
            chains_rates=True,
        ),
        TreeEvaluator(
            "numpy",
            twin_log_likelihood,
            description="Plain numpy; slow, for checking.",
            weighs_rates=True,
            mixes_matrices=True,
            chains_rates=True,
        ),
    ]
