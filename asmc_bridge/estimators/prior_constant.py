"""The marginal likelihood under a tree prior that is known only up to a constant.

If the prior is `f / ∫f`, then `Z = ∫Lf / ∫f`. Annealing from a fitted reference needs no draws from
the prior, so it gives the first integral as it is. The default method gives the second, in a run
without data. The two runs are independent, so their variances add. The sample of the second is of
the prior that is really run, in which calibrations act on one another.

## Priors without exact draws

A prior has no exact draws if it has calibrations, partial or negative constraints, unlinked rates,
`tk02`, `mixed` or `cpp`, or ages other than `uniform`, `birthdeath` and `coalescence`. A run then
first measures the prior's mass, with the default method and no data, and divides by it.

- That takes 0.6 of `--tolerance`, and its error is part of log Z's. It gets a `--budget` as large
  as the run's besides, or at most 35% of a `--time-limit`.
- A warning says so if the run without data had not settled. log Z is then not to be trusted,
  whatever its error.
- `diagnostics` in `result.json` has `log_prior_mass`, `log_prior_mass_error` and `prior_proposals`.
- `--no-data`, or `mcmc data=no`, samples the prior. Its log Z is 0 within its error.
- The default method, `ss` and `mcmc` work, and so do `asmc`, `dasmc` and `dsmc` with
  `--reference fitted`. The rest exit 3. `ss` needs no mass: as in MrBayes, it runs a chain on the
  prior too. `compare` leaves `lis` out of its usual methods.
- `score` leaves the mass out of `LnPr`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.no_data import tree_alone
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.errors import UnsupportedError
from asmc_bridge.estimators.common import warnings
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.estimators.common.fixed_size import least_to_fit
from asmc_bridge.estimators.fitted.pooling import Pooled
from asmc_bridge.estimators.fitted.rounds import Rounds
from asmc_bridge.model.particles import PRIOR
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.result import Bounds
from asmc_bridge.result.ages import AgeRange, PriorAge
from asmc_bridge.settings import Settings, sizes
from asmc_bridge.summary.ages import ancestor_probabilities, common_ancestor_age

# The share of the tolerance that the constant gets. Either run stops somewhat under its aim, so
# with this share their joint error is still within the tolerance.
_ERROR_SHARE = 0.6
_TIME_SHARE = 0.35
_STATED_DRAWS = 100_000


def with_prior_constant(engine: Engine, estimate: Callable[[Engine], Estimate]) -> Estimate:
    """What `estimate` finds, with the prior normalised."""
    _check_method(engine.settings)
    bare = _without_data(engine)
    with bare.counter.aside("the prior, without data"):
        rounds = Rounds(bare, bare.settings, for_trees=False)
        mass = rounds.run()
    engine.counter.forget_speed()
    found = estimate(engine)

    shift, error = mass.log_evidence, found.standard_error
    particles = found.particles.copy()
    particles.log_densities[:, PRIOR] -= shift
    figures = {
        "log_prior_mass": shift,
        "log_prior_mass_error": mass.error,
        "prior_proposals": bare.counter.proposals,
    }
    found = replace(
        found,
        particles=particles,
        diagnostics=found.diagnostics | figures,
        prior_ages=tuple(_prior_ages(bare, mass)),
    )
    if found.log_evidence is None or not engine.settings.fitted:
        return found
    return replace(
        found,
        log_evidence=found.log_evidence - shift,
        standard_error=_joint(error, mass),
        island_log_evidence=tuple(own - shift for own in found.island_log_evidence),
        warnings=(*found.warnings, *_doubts(engine.settings, error, mass, rounds.steady)),
        trace=tuple(replace(r, log_evidence=r.log_evidence - r.phi * shift) for r in found.trace),
        bounds=found.bounds and _normalised(found.bounds, mass),
    )


def _check_method(settings: Settings) -> None:
    """A chain that stays at φ = 0 would miss the reference's mass outside the prior."""
    method, annealed = settings.method, settings.method in ("asmc", "dasmc", "dsmc")
    if method == "mcmc" or (annealed if settings.fitted else method == "ss"):
        return
    start = " from the prior" * annealed + " from a fitted reference" * (method == "ss")
    raise UnsupportedError(
        f"the method {method}{start} needs exact draws from the prior on trees, and "
        "there are none under calibrations, partial or negative constraints, or some clock "
        "models. Use the default method, ss or mcmc; or asmc, dasmc or dsmc with --reference fitted"
    )


def _without_data(engine: Engine) -> Engine:
    asked, registry = engine.settings, engine.posterior.registry
    posterior = Posterior(tree_alone(engine.posterior.analysis), registry)
    selection = select_moves(posterior.analysis, posterior.free, registry)
    settings = Settings(
        tolerance=_ERROR_SHARE * asked.tolerance,
        budget=asked.budget and max(asked.budget, least_to_fit(selection)),
        time_limit=asked.time_limit and _TIME_SHARE * asked.time_limit,
        seed=int(engine.random.child("prior").generator().integers(2**31)),
    )
    return engine.beside(posterior, selection, settings)


def _joint(error: float | None, mass: Pooled) -> float | None:
    return None if error is None or mass.error == math.inf else math.hypot(error, mass.error)


def _normalised(bounds: Bounds, mass: Pooled) -> Bounds:
    shift = mass.log_evidence
    return Bounds(
        bounds.lower - shift,
        bounds.upper - shift,
        bounds.forward_estimate - shift,
        _joint(bounds.forward_error, mass),
    )


def _doubts(settings: Settings, error: float | None, mass: Pooled, steady: bool) -> Iterator[str]:
    advice = f"Run again with {warnings.more_effort(settings)}."
    if abs(mass.pairs.gap) > sizes.WIDE_GAP:
        lower, upper = mass.pairs.bounds()
        yield (
            f"The bounds on the log of the prior's constant are far apart: {lower:.1f} and "
            f"{upper:.1f}. log Z is as doubtful, but the trees and parameters are not. {advice}"
        )
    elif not steady:
        yield (
            "The estimate of the prior's constant had not settled, so log Z may be out by much "
            f"more than its error. The trees and parameters do not depend on it. {advice}"
        )
    elif settings.fitted_asmc and error is not None:
        joint = math.hypot(error, mass.error)
        if joint > settings.tolerance and mass.error > _ERROR_SHARE * settings.tolerance:
            yield (
                f"The prior's constant has a standard error of {mass.error:.2g}, which takes that "
                f"of log Z to {joint:.2g}, over the tolerance of {settings.tolerance:g}. {advice}"
            )


def _prior_ages(bare: Engine, mass: Pooled) -> Iterator[PriorAge]:
    """The root first, and the tips last."""
    prior, clock = bare.posterior.clock, bare.posterior.analysis.tree.clock
    if prior is None or clock is None:
        return
    sample = mass.states.particles.sample(mass.states.weights, mass.states.chains)
    ancestors, generator = ancestor_probabilities(sample), np.random.default_rng(0)
    for anchor in sorted(prior.anchors.all, key=lambda anchor: -len(anchor.taxa)):
        age, draws = common_ancestor_age(sample, anchor.taxa), anchor.draw(generator, _STATED_DRAWS)
        median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975]).tolist()
        stated = AgeRange(median + float(np.mean(draws - median)), median, lower, upper)
        yield PriorAge(
            anchor.name,
            anchor.taxa,
            None if anchor.prior is None else str(anchor.prior),
            None if anchor.prior is None else stated,
            AgeRange(age.mean, age.median, age.lower, age.upper),
            ancestors[anchor.taxa[0]].mean if clock.ancestors and len(anchor.taxa) == 1 else None,
        )
