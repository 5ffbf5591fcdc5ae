"""Each method's estimator, by name, and what they all have in common."""

import math
from collections.abc import Callable
from dataclasses import replace

from asmc_bridge.chain.selection import Selection
from asmc_bridge.estimators import stepping_stone as stepping
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import TooFewProposalsError, within_limits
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


def affordable(settings: Settings, selection: Selection) -> tuple[Settings, tuple[str, ...]]:
    """The settings, less a default fit that the budget is too small for; and a warning if so."""
    least = sizes.FEWEST_TOURS_TO_FIT * selection.tour(True)
    if not settings.fitted or settings.budget is None or settings.budget >= least:
        return settings, ()
    if settings.reference or settings.beta or not settings.usual("tolerance", "criterion"):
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
