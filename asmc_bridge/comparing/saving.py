"""The files of a comparison or a selection."""

from functools import partial
from pathlib import Path

from asmc_bridge.comparing.records import comparison_record, selection_record
from asmc_bridge.output import folder
from asmc_bridge.output.files import render_report
from asmc_bridge.output.record import as_json
from asmc_bridge.output.report import comparison_html, selection_html
from asmc_bridge.registry import Registry
from asmc_bridge.side_by_side import Comparison, ModelSelection


def check_destination(record: Path, force: bool) -> None:
    folder.check_kind(record.parent, record.name)
    folder.check_vacant(record.parent, [record.name, folder.REPORT], force)


def write(
    outcome: Comparison | ModelSelection, path: Path, registry: Registry, force: bool
) -> None:
    """Whatever goes wrong, the figures are saved somewhere if they can be."""
    directory, name = path.parent, path.name
    if isinstance(outcome, Comparison):
        record = comparison_record(outcome)
        draw = partial(comparison_html, outcome)
    else:
        record = selection_record(outcome, registry)
        draw = partial(selection_html, outcome)
    files, failures = render_report(draw)
    files[name] = as_json(record | {"files": sorted([name, *files])}).encode()
    folder.deliver(directory, files, name, force, failures)
    folder.sweep(directory)
