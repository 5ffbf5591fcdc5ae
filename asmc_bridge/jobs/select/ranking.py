"""From the models' marginal likelihoods to Bayes factors, probabilities and a verdict."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from asmc_bridge.jobs.side_by_side.warnings import named_warnings
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ModelSelection, RankedModel

# Two models are ranked only if their log Z are more than this many standard errors apart.
_ERRORS_APART = 2.0
# The log Bayes factor from which each word applies.
_STRENGTHS = ((5.0, "very strong"), (3.0, "strong"), (1.0, "positive"), (0.0, "weak"))
_DRAWS = 20_000


def rank(results: Mapping[str, Result], seed: int) -> ModelSelection:
    """The runs must be independent, since their errors are added as such."""
    names = sorted(results, key=lambda name: -log_evidence(results[name]))
    ordered = [results[name] for name in names]
    log_evidences = np.array([log_evidence(result) for result in ordered])
    errors = np.array([result.standard_error for result in ordered], dtype=np.float64)  # None: NaN

    joint_errors = np.hypot.outer(errors, errors)
    np.fill_diagonal(joint_errors, 0)
    tied = abs(np.subtract.outer(log_evidences, log_evidences)) <= _ERRORS_APART * joint_errors
    np.fill_diagonal(tied, False)
    redrawn = log_evidences + errors * np.random.default_rng(seed).normal(size=(_DRAWS, len(names)))
    lower, upper = np.quantile(softmax(redrawn, axis=1), [0.025, 0.975], axis=0).tolist()

    models = tuple(
        RankedModel(
            name=name,
            result=ordered[i],
            log_bayes_factor=float(log_evidences[i] - log_evidences[0]),
            standard_error=None if np.isnan(joint_errors[0, i]) else float(joint_errors[0, i]),
            probability=float(softmax(log_evidences)[i]),
            probability_interval=None if math.isnan(lower[i]) else (lower[i], upper[i]),
            tied_with=tuple(names[j] for j in np.flatnonzero(tied[i])),
        )
        for i, name in enumerate(names)
    )
    warnings = named_warnings({name: [results[name]] for name in names})
    return ModelSelection(models=models, verdict=_verdict(models), seed=seed, warnings=warnings)


def log_evidence(result: Result) -> float:
    assert result.log_marginal_likelihood is not None
    return result.log_marginal_likelihood


def _verdict(models: tuple[RankedModel, ...]) -> str:
    best, second = models[:2]
    lead = abs(second.log_bayes_factor)
    if any(model.standard_error is None for model in models):
        verdict = (
            f"{best.name} leads {second.name} by {lead:.2f}, but without error bars the models "
            "cannot be ranked. Ask for more --islands."
        )
    elif best.tied_with:
        rival = next(model for model in models if model.name in best.tied_with)
        verdict = (
            f"The error is too large to rank {best.name} above {' or '.join(best.tied_with)}: "
            f"its log Bayes factor over {rival.name} is {abs(rival.log_bayes_factor):.2f} ± "
            f"{rival.standard_error:.2f}. Lower --tolerance, or raise --budget."
        )
    else:
        strength = next(word for least, word in _STRENGTHS if lead >= least)
        verdict = (
            f"The best model is {best.name}. Its log Bayes factor over {second.name} is "
            f"{lead:.2f} ± {second.standard_error:.2f}, which is {strength} evidence."
        )
    if doubted := [
        model.name
        for model in models
        if set(model.result.warnings) - set(model.result.analysis.warnings)
    ]:
        verdict += f" Read the warnings about {', '.join(doubted)} before relying on this."
    return verdict
