"""Which files make up a result, and what happens when one of them cannot be made."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from asmc_bridge.errors import AsmcError, PluginError
from asmc_bridge.extension.formats import Writer
from asmc_bridge.extension.registry import Registry
from asmc_bridge.output import folder, tables, trees
from asmc_bridge.output.particles import particles_npz
from asmc_bridge.output.record import as_json, result_record
from asmc_bridge.output.report import run_html
from asmc_bridge.result import Result
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.trees.rooting import for_writing


def _best_tree(result: Result) -> str:
    tree = result.sample.tree(summarise(result).best_particle)
    return trees.newick_file(for_writing(tree, result.analysis.outgroup), result.analysis.taxa)


_FILES: dict[str, Callable[[Result], str | bytes]] = {
    "splits.tsv": lambda r: tables.splits_tsv(summarise(r).splits),
    "tips.tsv": lambda r: tables.tips_tsv(summarise(r).splits, r.analysis.taxa),
    "consensus.nex": lambda r: trees.consensus_nexus(summarise(r).consensus, r.analysis.taxa),
    "consensus.nwk": lambda r: trees.consensus_newick(summarise(r).consensus, r.analysis.taxa),
    "best.nwk": _best_tree,
    "parameters.tsv": lambda r: tables.parameters_tsv(summarise(r).parameters),
    "trace.tsv": lambda r: tables.trace_tsv(r.trace),
    "particles.npz": lambda r: particles_npz(r.analysis, r.sample),
}


def check_destination(directory: str | os.PathLike[str], force: bool = False) -> None:
    """Before a run starts, refuse a folder that holds a result or cannot be written."""
    folder.check_kind(Path(directory), folder.RECORD)
    folder.check_vacant(Path(directory), [folder.RECORD, *_FILES, folder.REPORT], force)


def render_result(
    result: Result, registry: Registry, score_consensus: Callable[[], float]
) -> tuple[dict[str, bytes], list[str]]:
    """The content of each file, and an account of each plugin or report that failed."""
    files = {name: _encode(render(result)) for name, render in _FILES.items()}
    report, failures = render_report(lambda: run_html(result))
    files |= report
    try:
        writers = registry.writers.entries()
    except PluginError as error:
        writers = []
        failures.append(str(error))
    for writer, origin in writers:
        try:
            files |= _plugin_files(writer, result, taken=[folder.RECORD, folder.REPORT, *files])
        except (Exception, SystemExit) as error:
            failures.append(f"the writer {writer.name!r} of {origin} failed: {_explain(error)}")
    log_likelihood = None
    try:
        log_likelihood = score_consensus()
    except Exception as error:
        evaluator = result.settings.likelihood
        failures.append(f"the evaluator {evaluator!r} failed on the consensus: {_explain(error)}")
    record = result_record(result, log_likelihood, [folder.RECORD, *files])
    files[folder.RECORD] = _encode(as_json(record))
    return files, failures


def render_report(draw: Callable[[], str]) -> tuple[dict[str, bytes], list[str]]:
    """The report by its file's name; or else no file, and an account of the failure."""
    try:
        return {folder.REPORT: _encode(draw())}, []
    except Exception as error:
        return {}, [f"{folder.REPORT} could not be made: {_explain(error)}"]


def _plugin_files(writer: Writer, result: Result, taken: Iterable[str]) -> dict[str, bytes]:
    # Names that differ only in case are one file on macOS and Windows.
    used = {name.casefold() for name in taken}
    files = {}
    for name, text in writer.write(result).items():
        if not folder.is_file_name(name):
            raise PluginError(f"{name!r} is not a plain file name")
        if name.casefold() in used:
            raise PluginError(f"the result already has a file named {name!r}")
        used.add(name.casefold())
        files[name] = _encode(text)
    return files


def _encode(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def _explain(error: BaseException) -> str:
    return str(error) if isinstance(error, AsmcError) else f"{type(error).__name__}: {error}"
