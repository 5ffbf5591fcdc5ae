"""Which files make up a result, and what happens when one of them cannot be made.

## The files

`asmc run FILE --out DIR` prints a short summary and writes these files.
[`asmc summarise`](summarising.md) makes the tables, trees and report from the samples of MrBayes
and other programs.

- `report.html`: [A page to read and to show](#reporthtml): the answer, the tree and the
  diagnostics.
- `result.json`: log Z with its error, warnings, and what it takes to repeat the run.
- `splits.tsv`: Each inner split's probability and branch length.
- `tips.tsv`: Each terminal branch's length.
- `topologies.tsv`: The most probable topologies.
- `consensus.nex`: The consensus with supports and length summaries, in NEXUS with FigTree-style
  comments.
- `consensus.nwk`: The same tree in Newick, with supports as inner labels.
- `mcc.nex`, `mcc.nwk`: The [maximum clade credibility tree](#trees), in the same two forms.
- `best.nwk`: The sampled tree with the highest likelihood × prior.
- `parameters.tsv`: Tree length and the free model parameters.
- `sites.tsv`, `ancestors.tsv`, `ancestral_states.tsv`: [What `--report` asks for](sites.md), if
  anything.
- `trace.tsv`: The iterations of the annealing runs.
- `particles.npz`: The weighted particles.
- `checkpoint/`: What [`asmc resume`](resuming.md) goes on from.

Writer plugins add more. The built-in one writes equally weighted samples as MrBayes `.t` and `.p`
files. `asmc plugins` lists the writers. A writer's file named `topologies.tsv`, `mcc.nex` or
`mcc.nwk` takes the place of ours.

## Overwriting and failures

`DIR` is checked before the run starts. Files are written to a hidden folder and then renamed into
place, `result.json` last. `asmc_bridge.save` does the same.

- `DIR` holds a result: Refused, exit 2.
- **With `--force`**: Files with the new result's names are replaced, and others that the earlier
  `result.json` lists are removed. Nothing else is touched.
- **The disk fills, or a name was taken during the run**: An earlier result stays whole. The new one
  goes to a folder `asmc-rescued-…` in `DIR`, or else in the system's temporary folder. The error
  says where; exit 2.
- **A writer plugin or the report fails**: The other files are written, and the error names what
  failed; exit 2. If `DIR` holds a result, it stays, and the new one is rescued as above.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from asmc_bridge.errors import AsmcError, PluginError
from asmc_bridge.extension.formats import Writer
from asmc_bridge.extension.registry import Registry
from asmc_bridge.output import folder, tables, trees
from asmc_bridge.output.ages import age_rows
from asmc_bridge.output.particles import particles_npz
from asmc_bridge.output.record import as_json, result_record
from asmc_bridge.output.report import run_html
from asmc_bridge.output.report.parameters import PriorDrawer
from asmc_bridge.output.sites import site_files
from asmc_bridge.result import Result
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.sites import SiteSummary
from asmc_bridge.summary.trees import TreeSummary, summarise_trees
from asmc_bridge.trees.rooting import for_writing


def _best_tree(result: Result) -> str:
    tree = result.sample.tree(summarise(result).best_particle)
    return trees.newick_file(for_writing(tree, result.analysis.outgroup), result.analysis.taxa)


#: What is written of any sample of trees.
TREE_FILES: dict[str, Callable[[TreeSummary], str]] = {
    "splits.tsv": lambda t: tables.split_rows(t.splits).tsv(),
    "tips.tsv": lambda t: tables.tip_rows(t.splits, t.analysis.taxa).tsv(),
    "topologies.tsv": lambda t: tables.topology_rows(t.topologies).tsv(),
    "consensus.nex": lambda t: trees.consensus_nexus(t.consensus, t.analysis.taxa),
    "consensus.nwk": lambda t: trees.consensus_newick(t.consensus, t.analysis.taxa),
    "mcc.nex": lambda t: trees.consensus_nexus(t.mcc, t.analysis.taxa, "mcc"),
    "mcc.nwk": lambda t: trees.consensus_newick(t.mcc, t.analysis.taxa),
}
_RUN_FILES: dict[str, Callable[[Result], str | bytes]] = {
    "best.nwk": _best_tree,
    "parameters.tsv": lambda r: tables.parameter_rows(summarise(r).parameters).tsv(),
    "trace.tsv": lambda r: tables.trace_rows(r.trace).tsv(),
    "particles.npz": lambda r: particles_npz(r.analysis, r.sample),
}
# The plugin API leaves these names free, so a writer's file takes the place of ours.
_UNRESERVED = {"topologies.tsv", "mcc.nex", "mcc.nwk", "ages.tsv"}


def check_destination(directory: str | os.PathLike[str], force: bool = False) -> None:
    """Before a run starts, refuse a folder that holds a result or cannot be written."""
    folder.check_kind(Path(directory), folder.RECORD)
    names = [folder.RECORD, *TREE_FILES, *_RUN_FILES, folder.REPORT]
    folder.check_vacant(Path(directory), names, force)


def render_result(
    result: Result,
    registry: Registry,
    score_consensus: Callable[[], float | None],
    draw_prior: PriorDrawer,
    data: Mapping[str, Any] | None = None,
    summarise_sites: Callable[[], Sequence[SiteSummary]] = tuple,
) -> tuple[dict[str, bytes], list[str]]:
    """The content of each file, and an account of each plugin or report that failed.

    Args:
        data: What the record is to say of the data, if the result no longer has them.
    """
    files = render_trees(summarise_trees(result))
    files |= {name: encode(render(result)) for name, render in _RUN_FILES.items()}
    files |= {"ages.tsv": encode(age_rows(result).tsv())} if result.prior_ages else {}
    failures: list[str] = []
    try:
        sites = summarise_sites()
    except Exception as error:
        sites = ()
        failures.append(f"the sites could not be reported: {_explain(error)}")
    of_sites = site_files(sites, len(result.analysis.taxa))
    report, unmade = render_report(lambda: run_html(result, draw_prior, sites))
    files |= report
    failures += unmade
    try:
        writers = registry.writers.entries()
    except PluginError as error:
        writers = []
        failures.append(str(error))
    unreserved = {name: files.pop(name) for name in _UNRESERVED & files.keys()}
    unreserved |= {name: encode(text) for name, text in of_sites.items()}
    for writer, origin in writers:
        try:
            files |= _plugin_files(writer, result, taken=[folder.RECORD, folder.REPORT, *files])
        except (Exception, SystemExit) as error:
            failures.append(f"the writer {writer.name!r} of {origin} failed: {_explain(error)}")
    files |= {name: unreserved[name] for name in unreserved.keys() - set(map(str.casefold, files))}
    log_likelihood = None
    try:
        log_likelihood = score_consensus()
    except Exception as error:
        evaluator = result.settings.likelihood
        failures.append(f"the evaluator {evaluator!r} failed on the consensus: {_explain(error)}")
    record = result_record(result, log_likelihood, [folder.RECORD, *files])
    files[folder.RECORD] = encode(as_json(record | ({"data": data} if data else {})))
    return files, failures


def render_trees(summary: TreeSummary) -> dict[str, bytes]:
    return {name: encode(render(summary)) for name, render in TREE_FILES.items()}


def render_report(draw: Callable[[], str]) -> tuple[dict[str, bytes], list[str]]:
    """The report by its file's name; or else no file, and an account of the failure."""
    try:
        return {folder.REPORT: encode(draw())}, []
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
        files[name] = encode(text)
    return files


def encode(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def _explain(error: BaseException) -> str:
    return str(error) if isinstance(error, AsmcError) else f"{type(error).__name__}: {error}"
