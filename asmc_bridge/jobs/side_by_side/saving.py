"""Takes a comparison, a selection or a trial to its files."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from asmc_bridge.execution.job import upgrades
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.prior import prior_table
from asmc_bridge.jobs.provenance import unused_plugins
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.side_by_side.records import comparison_record, selection_record, trial_record
from asmc_bridge.jobs.side_by_side.run_set import RunSet, run_set_in
from asmc_bridge.output import folder
from asmc_bridge.output.files import render_report
from asmc_bridge.output.record import as_json
from asmc_bridge.output.report import comparison_html, selection_html
from asmc_bridge.output.report.trial import trial_html
from asmc_bridge.result.side_by_side import Comparison, ModelSelection, MoveTrial, SideBySide
from asmc_bridge.settings import Settings

Outcome = TypeVar("Outcome", Comparison, ModelSelection, MoveTrial)

#: What to do after an interruption.
ADVICE = "give the same command again to go on"
# Not the name that `run` uses, so that neither can clear the work of the other.
_WORK = "unfinished"


def split_seed(settings: Mapping[str, Any]) -> tuple[int | None, dict[str, Any]]:
    """Of fields of `Settings`: the seed, once it is checked, and the others."""
    others = dict(settings)
    return Settings(seed=others.pop("seed", None)).seed, others


def run_and_save(
    work: Callable[[RunSet], Outcome],
    record: Path,
    runner: Runner,
    observer: Observer,
    seed: int | None,
    force: bool,
) -> Outcome:
    """Do the work, and write its outcome to `record` with a report beside it."""
    check_destination(record, force)
    runner.checks.announce = observer.note
    guard = partial(observer.sampling, runner, ADVICE)
    with runner, run_set_in(record.parent / _WORK, runner, seed, guard) as run_set:
        if run_set.has_work:
            observer.note(f"Going on from the work in {record.parent}")
            for note in upgrades(run_set.releases, runner.registry):
                observer.note(note)
        with observer.progress() as run_set.progress:
            outcome = _noting_unused(work(run_set), run_set)
        try:
            write(outcome, record, runner.registry, force)
        finally:  # a full disk must not hide the answer, nor a closed pipe lose the files
            observer.concluded(outcome)
    observer.written(record.parent)
    for failure in runner.registry.failures:
        observer.note(f"asmc: not used: {failure}")
    return outcome


def _noting_unused(outcome: Outcome, run_set: RunSet) -> Outcome:
    unused: Iterable[str] = unused_plugins(run_set.plugins, run_set.registry)
    return replace(outcome, warnings=(*outcome.warnings, *unused))


def check_destination(record: Path, force: bool) -> None:
    folder.check_kind(record.parent, record.name)
    folder.check_vacant(record.parent, [record.name, folder.REPORT], force)


def write(outcome: SideBySide, path: Path, registry: Registry, force: bool) -> None:
    """Whatever goes wrong, the figures are saved somewhere if they can be."""
    directory, name = path.parent, path.name
    if isinstance(outcome, Comparison):
        record = comparison_record(outcome)
        draw = partial(comparison_html, outcome)
    elif isinstance(outcome, MoveTrial):
        record = trial_record(outcome)
        draw = partial(trial_html, outcome)
    else:
        record = selection_record(outcome, registry)
        draw = partial(selection_html, outcome, partial(prior_table, registry=registry))
    files, failures = render_report(draw)
    files[name] = as_json(record | {"files": sorted([name, *files])}).encode()
    folder.deliver(directory, files, name, force, failures)
    folder.sweep(directory)
