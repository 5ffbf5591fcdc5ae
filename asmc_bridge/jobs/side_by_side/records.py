"""`comparison.json`, `selection.json` and `trial.json`.

## comparison.json

- `methods`: For each name, a list of runs with [the fields of `result.json`](output.md),
  `distances` and `consensus.newick`.
- `summary`: For each name: the `mean` and `sd` of `log_marginal_likelihood`, the pooled `splits`,
  `split_difference_between_repeats`, a program's `note`, `convergence` (`asdsf`, `max_sdsf`,
  `min_ess`, `max_psrf`), and a `curve` of points with `seconds`, `proposals`, `log_z_error` and
  `split_error`. An error has `value`, `low` and `high`.
- `long_run`: Its `log_marginal_likelihood`, `standard_error`, `proposals`, `seconds`, `seed` and
  `budget`.
- `split_differences`: For each pair of `methods`: `largest` and `mean`.
- `budget`, `seconds`, `seed`, `true_tree`, `warnings`: The terms of the comparison, and reasons to
  doubt it.
- `format_version`, `files`: 1, and what was written.

## selection.json

`selection.json` has `format_version`, `verdict`, `seed`, `warnings`, `files` and `models`, best
first. Each model has `name`, `log_marginal_likelihood`, `standard_error`, `log_bayes_factor`,
`log_bayes_factor_error`, `probability`, `probability_interval`, `tied_with`, and its run as
`result`.

## trial.json

- `verdict`, `best_weight`: The weight is that of the largest gain, among the sure ones if there are
  any; 0 if the move hurts.
- `weights`: For each `weight` from 0 up: `time_share`, mean `seconds` and `proposals`,
  `log_z_error`, `split_error`, `gain`, and `runs`. An error or a gain has `value`, `low` and
  `high`.
- `long_run`: Like each of `runs`: `log_marginal_likelihood`, `standard_error`, `proposals`,
  `seconds`, `seed` and `budget`.
- `move`, `move_set`, `seconds`, `seed`, `warnings`: The terms of the trial, and reasons to doubt
  it.
- `method`, `data`, `model`, `versions`, `plugins`: As in [`result.json`](output.md).
- `format_version`, `files`: 1, and what was written.
"""

from dataclasses import asdict
from typing import Any, get_args

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.save import consensus_log_likelihood
from asmc_bridge.output.record import result_record
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ComparedMethod, Comparison, ModelSelection, MoveTrial
from asmc_bridge.settings import Method
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.splits import split_pattern
from asmc_bridge.trees.newick import format_newick
from asmc_bridge.trees.rooting import for_writing

FORMAT_VERSION = 1


def comparison_record(comparison: Comparison) -> dict[str, Any]:
    taxa, true_tree = comparison.analysis.taxa, comparison.true_tree
    return {
        "format_version": FORMAT_VERSION,
        "budget": comparison.budget,
        "seconds": comparison.seconds,
        "seed": comparison.seed,
        "warnings": comparison.warnings,
        "true_tree": true_tree and format_newick(true_tree, taxa),
        "long_run": comparison.long_run and _brief(comparison.long_run),
        "summary": {name: _summary(each, len(taxa)) for name, each in comparison.methods.items()},
        "split_differences": [
            {"methods": pair, **asdict(difference)}
            for pair, difference in comparison.between_methods.items()
        ],
        "methods": {
            name: [
                _run(run.result, run.consensus_log_likelihood) | {"distances": run.distances}
                for run in method.runs
            ]
            for name, method in comparison.methods.items()
        },
    }


def selection_record(selection: ModelSelection, registry: Registry) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "verdict": selection.verdict,
        "seed": selection.seed,
        "warnings": selection.warnings,
        "models": [
            {
                "name": model.name,
                "log_marginal_likelihood": model.result.log_marginal_likelihood,
                "standard_error": model.result.standard_error,
                "log_bayes_factor": model.log_bayes_factor,
                "log_bayes_factor_error": model.standard_error,
                "probability": model.probability,
                "probability_interval": model.probability_interval,
                "tied_with": model.tied_with,
                "result": _run(model.result, consensus_log_likelihood(model.result, registry)),
            }
            for model in selection.models
        ],
    }


def trial_record(trial: MoveTrial) -> dict[str, Any]:
    last = result_record(trial.weights[-1].runs[0], None, files=())
    return {
        "format_version": FORMAT_VERSION,
        "move": trial.move,
        "verdict": trial.verdict,
        "best_weight": trial.best_weight,
        "seconds": trial.seconds,
        "seed": trial.seed,
        "warnings": trial.warnings,
        "move_set": trial.analysis.move_set,
        "weights": [
            {
                "weight": tried.weight,
                "time_share": tried.time_share,
                **asdict(tried.accuracy),
                "gain": tried.gain and asdict(tried.gain),
                "runs": list(map(_brief, tried.runs)),
            }
            for tried in trial.weights
        ],
        "long_run": _brief(trial.long_run),
        **{key: last[key] for key in ("method", "data", "model", "versions", "plugins")},
    }


def _brief(result: Result) -> dict[str, Any]:
    return {
        "log_marginal_likelihood": result.log_marginal_likelihood,
        "standard_error": result.standard_error,
        "proposals": result.proposals,
        "seconds": result.seconds,
        "seed": result.settings.seed,
        "budget": result.settings.budget,
    }


def _summary(method: ComparedMethod, taxa: int) -> dict[str, Any]:
    log_evidence, between = method.log_marginal_likelihood, method.between_repeats
    return {
        "note": method.note,
        "log_marginal_likelihood": log_evidence and asdict(log_evidence),
        "split_difference_between_repeats": between and asdict(between),
        "convergence": method.convergence and asdict(method.convergence),
        "curve": [asdict(point) for point in method.curve],
        "splits": {split_pattern(split, taxa): share for split, share in method.splits.items()},
    }


def _run(result: Result, log_likelihood: float) -> dict[str, Any]:
    record = result_record(result, log_likelihood, files=())
    tree = for_writing(summarise(result).consensus.tree, result.analysis.outgroup)
    record["consensus"]["newick"] = format_newick(tree, result.analysis.taxa)
    if result.method not in get_args(Method):  # our settings and moves say nothing of a program
        record["settings"] = {"budget": result.settings.budget, "seed": result.settings.seed}
        record["moves"] = None
    return record
