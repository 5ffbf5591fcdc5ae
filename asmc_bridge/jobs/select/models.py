"""Several models of the same data, ranked by their marginal likelihoods."""

from collections.abc import Mapping
from dataclasses import replace

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.jobs.select.ranking import rank
from asmc_bridge.jobs.select.same_data import check_same_data
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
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
    if settings.method == "mcmc":
        raise InputError("mcmc gives no marginal likelihood, so it cannot rank models")
    check_same_data(analyses)
    entries = [
        LabelledRun(name, analysis, replace(settings, seed=run_set.seed_for(name)))
        for name, analysis in analyses.items()
    ]
    run_set.check_starts(entries)
    return rank(dict(zip(analyses, run_set.run(entries), strict=True)), run_set.seed)
