"""What `asmc summarise` writes and prints.

## summary.json

From `asmc summarise`, `splits.tsv`, `tips.tsv`, `topologies.tsv`, the consensus, the MCC tree and
`report.html` are as for a run, but the report has no priors. `parameters.tsv` is written if there
are parameter files, and has a further column, `psrf`. `summary.json` has these fields:

- `format_version`: 1.
- `tree_files`, `parameter_files`: The `path` of each, its number of `samples`, and the number
  dropped as `burn_in`.
- `taxa`, `rooted`: The names in the order of the `split` column, and the kind of tree.
- `consensus`, `credible_set`, `warnings`, `files`: As in `result.json`, without the consensus's
  likelihood.
- `diagnostics`: Those of [the figures of agreement](commands.md#whether-the-runs-agree) that can be
  computed.
"""

from dataclasses import asdict

from asmc_bridge.output import folder
from asmc_bridge.output.files import TREE_FILES, encode, render_report, render_trees
from asmc_bridge.output.numbers import count, decimals_for, with_error
from asmc_bridge.output.record import as_json
from asmc_bridge.output.report.file_summary import file_summary_html
from asmc_bridge.output.resolution import consensus_resolution, credible_set_phrase
from asmc_bridge.output.screen import table_lines, warning_lines
from asmc_bridge.output.tables import parameter_rows
from asmc_bridge.summary.files import FileSummary

FORMAT_VERSION = 1
_PARAMETERS = "parameters.tsv"
FILES = (folder.SUMMARY, *TREE_FILES, _PARAMETERS, folder.REPORT)
_MOST_PARAMETERS = 14


def render_file_summary(summary: FileSummary) -> tuple[dict[str, bytes], list[str]]:
    """The content of each file, and an account of the report if it failed."""
    trees = summary.trees
    files, failures = render_report(lambda: file_summary_html(summary))
    files |= render_trees(trees)
    if summary.parameter_files:
        files[_PARAMETERS] = encode(parameter_rows(summary.parameters, psrf=summary.psrf).tsv())
    record = {
        "format_version": FORMAT_VERSION,
        "tree_files": list(map(asdict, summary.tree_files)),
        "parameter_files": list(map(asdict, summary.parameter_files)),
        "taxa": trees.analysis.taxa,
        "rooted": trees.splits.root is not None,
        "consensus": {"type": trees.analysis.consensus, "splits": len(trees.consensus.supports)},
        "credible_set": asdict(trees.credible_set),
        "diagnostics": summary.diagnostics,
        "warnings": summary.warnings,
        "files": sorted([folder.SUMMARY, *files]),
    }
    return files | {folder.SUMMARY: encode(as_json(record))}, failures


def file_summary_text(summary: FileSummary) -> str:
    trees, known = summary.trees, summary.diagnostics
    kind = "rooted tree" if trees.splits.root else "unrooted tree"
    dropped = sum(file.burn_in for file in summary.tree_files)
    facts = {
        "sample": f"{count(trees.credible_set.trees, kind)} of {len(trees.analysis.taxa):,} taxa "
        f"from {count(len(summary.tree_files), 'run')}, after dropping {dropped:,} as burn-in",
        "consensus": "{} resolved, {}".format(*consensus_resolution(trees.consensus)),
        "topologies": credible_set_phrase(trees),
    }
    if "asdsf" in known:
        facts["between runs"] = (
            f"splits differ by {known['asdsf']:.4f} on average (ASDSF), "
            f"and {known['max_sdsf']:.4f} at most"
        )
    lines = [f"{label:14}{fact}" for label, fact in facts.items()]
    return "\n".join([*lines, *_parameter_lines(summary), *warning_lines(summary.warnings)])


def _parameter_lines(summary: FileSummary) -> list[str]:
    table, sizes = summary.parameters, summary.parameters.ess
    rows = [["parameter", "mean", "95% HPD", "ESS", "PSRF"]]
    for name, each in list(table.continuous.items())[:_MOST_PARAMETERS]:
        decimals, ess, psrf = decimals_for(each.mean), sizes[name], summary.psrf[name]
        rows.append(
            [
                name,
                with_error(each.mean, each.standard_error, decimals),
                f"{each.hpd_lower:.{decimals}f} to {each.hpd_upper:.{decimals}f}",
                "-" if ess is None else f"{ess:,.0f}",
                "-" if psrf is None else f"{psrf:.3f}",
            ]
        )
    rest = len(table.continuous) + len(table.discrete) - len(rows) + 1
    more = [f"and {rest} more in {_PARAMETERS}"] * (rest > 0)
    return ["", *table_lines(rows), *more] if table.continuous else []
