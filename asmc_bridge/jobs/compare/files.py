"""From a file to the folder of a comparison."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.input.tree_files import read_tree
from asmc_bridge.jobs.compare.methods import compare_methods
from asmc_bridge.jobs.compare.terms import Terms
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.side_by_side.saving import run_and_save, split_seed
from asmc_bridge.output.folder import COMPARISON
from asmc_bridge.result.side_by_side import Comparison


def compare_file(
    options: AnalysisOptions,
    terms: Terms,
    settings: Mapping[str, Any],
    observer: Observer,
    *,
    true_tree: Path | None = None,
    out: Path | None = None,
    force: bool = False,
    scheduler: object = None,
    check: bool = True,
) -> Comparison:
    """`settings` are fields of `Settings`. Each run's seed follows from the one among them."""
    seed, settings = split_seed(settings)
    runner = Runner(options.plugin, scheduler, check)
    move_sets: list[str | None] = [*terms.move_sets] or [options.moves]
    analyses = [only_analysis(replace(options, moves=name), runner.registry) for name in move_sets]
    truth = None if true_tree is None else read_tree(true_tree, analyses[0].taxa)[1]
    out = out or Path(f"{Path(options.file).stem}.compare")
    return run_and_save(
        lambda run_set: compare_methods(run_set, analyses, terms, settings, truth),
        out / COMPARISON,
        runner,
        observer,
        seed,
        force,
    )


def only_analysis(options: AnalysisOptions, registry: Registry) -> Analysis:
    analysis, *others = options.load(registry)
    if others:
        listed = ", ".join(each.name for each in (analysis, *others))
        raise InputError(
            f"{options.file} has several analyses; choose one with --analysis: {listed}"
        )
    return analysis
