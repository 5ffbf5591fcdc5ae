"""The report's table of calibrated ages."""

from asmc_bridge.output.ages import dated_nodes
from asmc_bridge.output.numbers import NONE, decimals_for, number
from asmc_bridge.output.report.page import Section, Table
from asmc_bridge.result import Result
from asmc_bridge.result.ages import AgeRange
from asmc_bridge.summary.estimates import Estimate


def age_sections(result: Result) -> list[Section]:
    """One for a dated tree, and otherwise none."""
    nodes = list(dated_nodes(result))
    with_ancestors, rows = any(node.ancestor for node in nodes), []
    for node in nodes:
        prior, ancestor = node.prior, node.ancestor
        decimals = decimals_for(node.age.upper - node.age.lower or node.age.mean)
        ways = (_range(way, decimals) for way in (prior.stated, prior.without_data, node.age))
        rows.append([prior.name, prior.prior or NONE, *ways])
        if with_ancestors:
            rows[-1] += [
                number(prior.ancestor_probability, 2),
                number(ancestor.mean if ancestor else None, 2),
            ]
    header = ["Node", "Prior", "As stated", "Without data", "With data"]
    caption = (
        "Mean ages, with 95% intervals. Calibrations act on one another and on the prior on trees, "
        "so the prior that was run is the one without data. Where that is far from what was "
        "stated, look at the priors again."
    )
    if with_ancestors:
        header += ["Ancestor, without data", "Ancestor, with data"]
        caption += " The last two columns are the probability that a fossil is a sampled ancestor."
    return [Section("Calibrated ages", [Table(header, rows, caption)])] if nodes else []


def _range(age: AgeRange | Estimate | None, decimals: int) -> str:
    if age is None:
        return NONE
    mean, lower, upper = (number(each, decimals) for each in (age.mean, age.lower, age.upper))
    return mean if age.lower == age.upper else f"{mean} ({lower} to {upper})"
