"""Each method's estimator, by name, and what they all have in common.

## The methods

`asmc run --method NAME` runs any estimator of Wang, Wang & Bouchard-Côté (2020) on the same model
and evaluator. All but `csmc` use the same moves, a plugin's included, and take clock trees. Each
can be resumed or spread over a cluster, and a seed fixes its result at any number of threads.

*Sequential Monte Carlo* (SMC) anneals many trees, or *particles*, together, and now and then
*resamples* them: it copies those of high weight, and drops those of low. A *schedule* is the list
of values of φ that annealing passes through. An estimate is *unbiased* if it is right on average.

| Method | What it is | Z is | Runs |
|---|---|---|---|
| `asmc` | [Annealing both ways](method.md) | Given three ways | 32 chains |
| `asmc --reference prior` | SMC that chooses each φ as it goes | Slightly biased | 1 |
| `dasmc` | One such run, then others that repeat its choices | Unbiased | 1 |
| `dsmc` | SMC on a fixed schedule | Unbiased | 1 |
| `subsampling` | As `dsmc`, with the sites added in batches | Unbiased | 1 |
| `ss` | Stepping stone: a chain at each φ | Biased if chains are short | 2 to 8 |
| `lis` | Linked importance sampling: such chains share a state | Unbiased | 2 to 8 |
| `csmc` | Combinatorial SMC: it merges subtrees, with no moves | Unbiased | 8 |
| `mcmc` | Metropolis-coupled chains, as in MrBayes | Not estimated | 4 |

`--islands N` sets the number of independent runs. Their Z are averaged and their spread gives the
standard error, so one run has none. With 8 runs, a 95% interval is about ±2.4 errors. A few runs
can agree by luck, so `ss` and `lis` give no less an error than the variation within their chains
implies. An unbiased Z still gives a log Z that errs low, and far too low if the run is much too
small.

## Diagnostics

They are in `result.json` and in `Result.diagnostics`.

- `particles`, `iterations`: Of each SMC run; in `csmc`, an iteration is a merge. In the default
  method's last round: the draws that a run starts from, and its steps.
- `rounds`, `pairs`, `tours`, `exchanged`: The default method: its rounds, the pairs of runs that
  count, the length of a run in the last round, and the share of pairs that ended in an exchange.
- `sweeps`: As the flag.
- `batch_size`, `site_share`: `subsampling`: the share is of the sites that are in, on average over
  the iterations.
- `steps`, `states`: `ss`, `lis`: values of φ after 0, and the states that count at each.
- `stone_ess`: Three quarters of the chains are worth at least this many independent draws.
- `survivors`: `csmc`: the least effective sample size at any merge.
- `generations`, `chains`, `burn_in`: `mcmc`: proposals in each chain, chains in each run, and the
  share discarded.
- `min_ess`: The least effective sample size, over all runs together, of the log likelihood, tree
  length, root age and parameters.
- `asdsf`, `max_sdsf`: The mean and the largest standard deviation between runs of a split's
  frequency, among splits that reach 0.1 in some run.
- `swap_rate`: The share of offered swaps that were accepted.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from asmc_bridge.chain.selection import Selection
from asmc_bridge.estimators import stepping_stone as stepping
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import (
    TooFewProposalsError,
    least_to_fit,
    within_limits,
)
from asmc_bridge.estimators.common.start import Start, prior_start
from asmc_bridge.estimators.csmc import method as combinatorial
from asmc_bridge.estimators.fitted.method import estimate_in_rounds, fitted_start
from asmc_bridge.estimators.fitted.populations import estimate_by_islands
from asmc_bridge.estimators.mcmc import method as coupled
from asmc_bridge.estimators.paper import methods as annealed
from asmc_bridge.estimators.prior_constant import with_prior_constant
from asmc_bridge.settings import Method, Settings, sizes

#: Each is given the proposals that it is to make, or `None` to size itself.
_ESTIMATORS: dict[Method, Callable[[Engine, Start, float | None], Estimate]] = {
    "asmc": annealed.asmc,
    "dasmc": annealed.dasmc,
    "dsmc": annealed.dsmc,
    "subsampling": annealed.subsampling,
    "ss": stepping.estimate,
    "lis": stepping.estimate,
    "mcmc": coupled.estimate,
    "csmc": combinatorial.estimate,
}


def affordable(
    settings: Settings, selection: Selection, exact: bool
) -> tuple[Settings, tuple[str, ...]]:
    """The settings, less a default fit that the budget is too small for; and a warning if so.

    Args:
        exact: The prior has exact draws, so a run can do without the fit.
    """
    least = least_to_fit(selection)
    if not settings.fitted or settings.budget is None or settings.budget >= least:
        return settings, ()
    asked = settings.reference or settings.beta or not settings.usual("tolerance", "criterion")
    if asked or not exact:
        raise TooFewProposalsError(f"{settings.method} from a fitted reference", least)
    warning = (
        "The budget was too small to fit a reference, so the run annealed from the prior. "
        f"A fit needs --budget {least} or more."
    )
    return replace(settings, reference="prior"), (warning,)


def estimate(engine: Engine) -> Estimate:
    if engine.posterior.tree_prior.exact:
        return _estimate(engine)
    return with_prior_constant(engine, _estimate)


def _estimate(engine: Engine) -> Estimate:
    settings = engine.settings
    if settings.two_sided:
        found = estimate_in_rounds(engine)
    elif settings.fitted_asmc:
        found = estimate_by_islands(engine, fitted_start(engine))
    else:
        found = _of_fixed_size(engine)
    made = engine.counter.proposals + found.merges
    if settings.budget is None or abs(made - settings.budget) <= sizes.LEEWAY * settings.budget:
        return found
    warning = (
        f"The run made {made:,} proposals, for a budget of {settings.budget:,}. "
        "Raise --budget, or leave more of the sizes to the run."
    )
    return replace(found, warnings=(*found.warnings, warning))


def _of_fixed_size(engine: Engine) -> Estimate:
    settings = engine.settings
    start = fitted_start(engine) if settings.fitted else prior_start(engine)

    def run(proposals: float | None) -> Estimate:
        found = _ESTIMATORS[settings.method](engine, start, proposals)
        return run(proposals) if engine.check_precision(found.particles) else found

    found = within_limits(engine, run)
    if found.standard_error is None or not (settings.fitted or settings.method == "csmc"):
        return found
    # These two use the prior's density, and not only its draws.
    error = math.hypot(found.standard_error, engine.posterior.tree_prior.constant_error)
    return replace(found, standard_error=error)
