"""The ages of the root and of the calibrated nodes: as stated, without data, and with data."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

from asmc_bridge.output.tables import Rows
from asmc_bridge.result import Result
from asmc_bridge.result.ages import AgeRange, PriorAge
from asmc_bridge.summary.ages import ancestor_probabilities, common_ancestor_age
from asmc_bridge.summary.estimates import Estimate
from asmc_bridge.summary.marginals import Marginal

_OF_PRIORS = [field.name for field in fields(AgeRange)]
_WITH_DATA = [field.name for field in fields(Marginal)]


@dataclass(frozen=True)
class DatedNode:
    """`ancestor` has the probability that a fossil is a sampled ancestor, if it may be one."""

    prior: PriorAge
    age: Marginal
    ancestor: Estimate | None


def dated_nodes(result: Result) -> Iterator[DatedNode]:
    ancestors = ancestor_probabilities(result.sample) if result.prior_ages else []
    for prior in result.prior_ages:
        ancestor = None if prior.ancestor_probability is None else ancestors[prior.taxa[0]]
        yield DatedNode(prior, common_ancestor_age(result.sample, prior.taxa), ancestor)


def age_rows(result: Result) -> Rows:
    header = ["node", "taxa", "prior", *(f"age_{name}" for name in _WITH_DATA)]
    header += [f"{way}_{name}" for way in ("stated", "no_data") for name in _OF_PRIORS]
    header += ["ancestor_probability", "ancestor_standard_error", "no_data_ancestor_probability"]
    cells = []
    for node in dated_nodes(result):
        prior, ancestor = node.prior, node.ancestor
        row = [
            prior.name,
            len(prior.taxa),
            prior.prior,
            *(getattr(node.age, n) for n in _WITH_DATA),
        ]
        row += [
            getattr(way, name, None)
            for way in (prior.stated, prior.without_data)
            for name in _OF_PRIORS
        ]
        row += [ancestor and ancestor.mean, ancestor and ancestor.standard_error]
        cells.append([*row, prior.ancestor_probability])
    return Rows(header, cells)
