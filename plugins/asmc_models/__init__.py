"""Substitution models, and priors on parameters, branch lengths, ages and rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from asmc_bridge.plugin import hookimpl

if TYPE_CHECKING:
    from asmc_bridge.plugin.clocks import AgePrior, RatePrior
    from asmc_bridge.plugin.models import (
        BranchPrior,
        Expansion,
        Prior,
        RateModel,
        SubstitutionModel,
    )


@hookimpl
def asmc_substitution_models() -> list[SubstitutionModel]:
    from asmc_models import discrete, nucleotide, protein

    return [*nucleotide.MODELS, *protein.MODELS, *discrete.MODELS]


@hookimpl
def asmc_model_suffixes() -> list[Expansion | RateModel]:
    from asmc_models import beta_frequencies, covarion, site_rates, words

    return [*words.EXPANSIONS, covarion.COVARION, beta_frequencies.BETA, *site_rates.RATE_MODELS]


@hookimpl
def asmc_priors() -> list[Prior]:
    from asmc_models import priors, step_priors

    return [*priors.PRIORS, *step_priors.PRIORS]


@hookimpl
def asmc_branch_priors() -> list[BranchPrior]:
    from asmc_models.branch_priors import BRANCH_PRIORS

    return BRANCH_PRIORS


@hookimpl
def asmc_age_priors() -> list[AgePrior]:
    from asmc_models import age_priors, fossilization

    return [*age_priors.AGE_PRIORS, *fossilization.AGE_PRIORS]


@hookimpl
def asmc_rate_priors() -> list[RatePrior]:
    from asmc_models.rate_priors import RATE_PRIORS

    return RATE_PRIORS
