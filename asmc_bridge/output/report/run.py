"""The report of one run, and the parts of it that the other reports show for each of theirs."""

import math
from collections.abc import Sequence

from asmc_bridge.output.model_text import model_name
from asmc_bridge.output.numbers import NONE, format_duration, number
from asmc_bridge.output.record import all_warnings
from asmc_bridge.output.report.ages import age_sections
from asmc_bridge.output.report.consensus import consensus_blocks
from asmc_bridge.output.report.methods import method_name, run_paragraph
from asmc_bridge.output.report.moves import move_blocks
from asmc_bridge.output.report.page import Block, Headline, Page, Passage, Section, Table
from asmc_bridge.output.report.parameters import PriorDrawer, no_prior, parameter_blocks
from asmc_bridge.output.report.sampler import chain_blocks, evidence_blocks, schedule_blocks
from asmc_bridge.output.report.sites import site_blocks
from asmc_bridge.output.report.topologies import topology_blocks
from asmc_bridge.output.resolution import resolution
from asmc_bridge.result import Result
from asmc_bridge.summary.sites import SiteSummary
from asmc_bridge.summary.trees import summarise_trees


def run_html(
    result: Result, draw_prior: PriorDrawer = no_prior, sites: Sequence[SiteSummary] = ()
) -> str:
    return run_page(result, draw_prior, sites).html()


def run_page(
    result: Result, draw_prior: PriorDrawer = no_prior, sites: Sequence[SiteSummary] = ()
) -> Page:
    return Page(
        kind="run",
        analysis=result.analysis,
        subject=f"{model_name(result.analysis)} · {method_name(result)}",
        headlines=headlines(result),
        warnings=all_warnings(result),
        sections=[
            *_sections(result, draw_prior, sites),
            Section("Methods", [Passage(run_paragraph(result)), *_provenance(result)]),
        ],
    )


def headlines(result: Result) -> list[Headline]:
    return [
        _evidence(result),
        *_bounds(result),
        *_convergence(result),
        Headline("Resolved in the consensus", *resolution(result)),
        _cost(result),
    ]


def _sections(
    result: Result, draw_prior: PriorDrawer, sites: Sequence[SiteSummary] = ()
) -> list[Section]:
    return [
        Section("Consensus tree", tree_blocks(result)),
        *age_sections(result),
        Section("Topologies", topology_blocks(summarise_trees(result))),
        Section("Parameters", parameter_blocks(result, draw_prior)),
        Section("Sites", site_blocks(sites)),
        Section("Spread of log Z", evidence_blocks(result)),
        Section("Chains", chain_blocks(result)),
        Section("Schedule and ESS", schedule_blocks(result)),
        Section("Moves", move_blocks(result.moves)),
    ]


def folded_result(title: str, result: Result, draw_prior: PriorDrawer = no_prior) -> Section:
    return Section(title, [*_sections(result, draw_prior), *_provenance(result)], folded=True)


def tree_blocks(result: Result) -> list[Block]:
    return consensus_blocks(summarise_trees(result))


def _provenance(result: Result) -> list[Block]:
    analysis = result.analysis
    facts = {"file": analysis.source, "analysis": analysis.name}
    facts |= {"moves": analysis.move_set} if result.moves else {}
    facts |= {"ignored in the file": ", ".join(analysis.ignored)} | result.versions
    rows = [[name, text] for name, text in facts.items() if text]
    rows += [[name, f"{value:,.6g}"] for name, value in result.diagnostics.items()]
    table = Table(["Item", "Value"], rows, wordy=True)
    return [Section("Versions and diagnostics", [table], folded=True)]


def duration(seconds: float) -> str:
    return NONE if math.isnan(seconds) else format_duration(seconds)


def _evidence(result: Result) -> Headline:
    label, error = "Log marginal likelihood", result.standard_error
    if result.log_marginal_likelihood is None:
        return Headline(label, "not estimated", "MCMC gives none")
    detail = "No error bar from one run; see --islands" if error is None else "± its standard error"
    detail += ", from both directions" * bool(result.bounds)
    return Headline(label, number(result.log_marginal_likelihood, 2, error), detail)


def _bounds(result: Result) -> list[Headline]:
    if (bounds := result.bounds) is None:
        return []
    forward = number(bounds.forward_estimate, 2, bounds.forward_error)
    return [
        Headline(
            "Forward and reverse bounds",
            f"{number(bounds.lower, 1)} to {number(bounds.upper, 1)}",
            f"Forward runs alone, unbiased for Z: {forward}",
        )
    ]


def _convergence(result: Result) -> list[Headline]:
    known = result.diagnostics
    if "min_ess" not in known:
        return []
    detail = f"ASDSF {known['asdsf']:.4f}" if "asdsf" in known else "One run, so no ASDSF"
    return [Headline("Least ESS", f"{known['min_ess']:,.0f}", detail)]


def _cost(result: Result) -> Headline:
    detail = f"{result.proposals:,} proposals, seed {result.settings.seed}"
    return Headline("Run time", duration(result.seconds), detail)
