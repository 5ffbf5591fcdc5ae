"""The few lines that a user reads when a run ends."""

import textwrap
from collections.abc import Iterable, Sequence

from asmc_bridge.output.model_text import model_name
from asmc_bridge.output.numbers import (
    count,
    decimals_for,
    format_duration,
    with_error,
)
from asmc_bridge.output.record import all_warnings
from asmc_bridge.output.resolution import credible_set_phrase, resolution
from asmc_bridge.result import Result
from asmc_bridge.settings import honours
from asmc_bridge.summary.parameters import ParameterTable
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.trees import summarise_trees

_MOST_PARAMETERS = 14
_MOST_CHOICES = 3


def summary_text(result: Result) -> str:
    """The estimate, the cost, the consensus and the parameters. Warnings come last."""
    analysis = result.analysis
    draw = "particle" if honours(result.method, "particles") and not result.bounds else "sample"
    lines = [
        f"log marginal likelihood  {_evidence(result)}",
        *_bounds(result),
        f"data                     {len(analysis.taxa):,} taxa, {analysis.sites:,} sites",
        f"model                    {model_name(analysis)}",
        f"run                      {result.method}, {format_duration(result.seconds)}, "
        f"{result.proposals:,} proposals, {count(len(result.sample), draw)}, "
        f"seed {result.settings.seed}",
        f"consensus                {_support(result)}",
        f"topologies               {credible_set_phrase(summarise_trees(result))}",
        *_convergence(result),
        "",
        *_parameter_lines(summarise(result).parameters),
        *warning_lines(all_warnings(result)),
    ]
    return "\n".join(lines)


def warning_lines(warnings: Iterable[str]) -> list[str]:
    lines = []
    for warning in warnings:
        wrapped = textwrap.wrap(
            f"WARNING: {warning}",
            width=100,
            subsequent_indent=" " * len("WARNING: "),
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines += ["", *wrapped]
    return lines


def table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names to the left, and figures to the right. A row may be shorter than the first."""
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]


def _evidence(result: Result) -> str:
    if result.log_marginal_likelihood is None:
        return f"none: {result.method} gives only a posterior sample"
    estimate = with_error(result.log_marginal_likelihood, result.standard_error, decimals=2)
    if result.standard_error is None:
        return f"{estimate} (one run has no standard error; --islands makes more)"
    return f"{estimate} (log Z ± its standard error)"


def _bounds(result: Result) -> list[str]:
    if (bounds := result.bounds) is None:
        return []
    forward = with_error(bounds.forward_estimate, bounds.forward_error, decimals=2)
    return [
        f"  bounds                 {bounds.lower:.2f} to {bounds.upper:.2f}",
        f"  forward runs alone     {forward}",
    ]


def _convergence(result: Result) -> list[str]:
    forms = {
        "min_ess": "least ESS {:,.0f}",
        "asdsf": "splits differ between runs by {:.3f} (ASDSF)",
    }
    known = result.diagnostics
    figures = [form.format(known[name]) for name, form in forms.items() if name in known]
    return [f"convergence              {', '.join(figures)}"] if figures else []


def _support(result: Result) -> str:
    if len(result.analysis.taxa) == 3 and not result.analysis.tree.clock:
        return "the only unrooted tree of 3 taxa"
    resolved, strong = resolution(result)
    return f"{resolved} resolved, {strong}"


def _parameter_lines(table: ParameterTable) -> list[str]:
    # A vector's values are named like `Pi(A)`. Scalars say more in a line, so they go first.
    names = sorted(table.continuous, key=lambda name: name.endswith(")"))
    rows = [("parameter", "mean", "95% credible interval")]
    for name in names[:_MOST_PARAMETERS]:
        estimate = table.continuous[name]
        # Three significant digits, and the same decimals across the row.
        decimals = decimals_for(estimate.mean)
        interval = f"{estimate.lower:.{decimals}f} to {estimate.upper:.{decimals}f}"
        rows.append((name, with_error(estimate.mean, estimate.standard_error, decimals), interval))
    width = max(23, *(len(name) for name, _, _ in rows))
    lines = [f"{name:{width}}  {mean:20}  {interval}" for name, mean, interval in rows]
    for name, choices in table.discrete.items():
        likeliest = (
            f"{choice.value} {with_error(choice.probability, choice.standard_error, 2)}"
            for choice in choices[:_MOST_CHOICES]
        )
        lines.append(f"{name:{width}}  {', '.join(likeliest)}")
    if len(names) > _MOST_PARAMETERS:
        lines.append(f"and {len(names) - _MOST_PARAMETERS} more in parameters.tsv")
    return lines
