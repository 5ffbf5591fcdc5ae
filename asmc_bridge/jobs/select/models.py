"""Several models of the same data, ranked by their marginal likelihoods."""

from collections.abc import Mapping
from dataclasses import replace

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.jobs.select.ranking import rank
from asmc_bridge.jobs.select.same_data import check_same_data
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ModelSelection
from asmc_bridge.settings import Settings


def select_model(
    run_set: RunSet, analyses: Mapping[str, Analysis], settings: Settings
) -> ModelSelection:
    if len(analyses) < 2:
        raise InputError(
            f"it takes two models to choose between, and there is {' '.join(analyses) or 'none'}; "
            "give more files, or --models or --clocks"
        )
    check_same_data(analyses)
    return rank(run_models(run_set, analyses, settings), run_set.seed)


def run_models(
    run_set: RunSet, analyses: Mapping[str, Analysis], settings: Settings, *stage: str
) -> dict[str, Result]:
    """Runs that are independent of each other, and of those of any other `stage`."""
    if settings.method == "mcmc":
        raise InputError("mcmc gives no marginal likelihood, so it cannot rank models")
    if not analyses:
        return {}
    entries = [
        LabelledRun(
            ", ".join([name, *stage]),
            analysis,
            replace(settings, seed=run_set.seed_for(name, *stage)),
        )
        for name, analysis in analyses.items()
    ]
    run_set.check_starts(entries)
    return dict(zip(analyses, run_set.run(entries), strict=True))
