"""The ages of the root and of the calibrated nodes: as stated, without data, and with data.

## Dated trees

Under a clock the files are those of any run, with these differences. Ages are in the unit of
`treeage` or `popsize`.

- `splits.tsv`: A row is a clade, whose taxa are the `*`. `age_mean` … `age_upper` are its age in
  the trees that have it. `length_*` is its branch in substitutions, and `rate_*` that length over
  the duration.
- `tips.tsv`: Also has `rate_*`.
- `parameters.tsv`: Also has `Root_age`; `TH`, which is that times the clock rate; and
  `Ancestor_share`, the share of fossils that are sampled ancestors.
- `ages.tsv`: Where the prior has no exact draws: a row for the root and each calibration.
  `stated_*` is its prior alone, `no_data_*` the whole prior, and `age_*` the posterior. A fossil
  has an `ancestor_probability`.
- `consensus.nex`, `consensus.nwk`, `mcc.nex`, `mcc.nwk`, `best.nwk`: Rooted, with durations as
  branch lengths.
- `report.html`: The consensus is dated, with age intervals.
- `samples.t`, `samples.p`: As MrBayes writes them for a clock, so [`sumt` and
  `sump`](output.md#samples-for-sumt-and-sump) read them.
- `particles.npz`: Also has `ages`: particles × nodes.

A consensus node is drawn at the mean age of its taxa's common ancestor over all trees, whether or
not they are a clade there. So no child is older than its parent. For a clade with probability below
1, this differs from `age_mean`.

In `consensus.nex` each node also has `age_mean`, `age_standard_error`, `age_median`, `age_interval`
(the 2.5% and 97.5% quantiles) and `age_hpd`, and each branch the same five for `rate`. In FigTree,
choose `age_hpd` for node bars and `prob` for node labels. A fossil that is ever a sampled ancestor
has `prob_ancestor`. In a single tree, a sampled ancestor is a tip whose branch has length 0. With
unlinked rates, `rate` is that of the first set.

## Tree length under a clock

As in MrBayes, `TL` is the sum of the branches' durations, times the clock rate. It leaves out each
branch's own rate. So it need not equal the sum of the lengths that you find in a file:

- Lengths in `best.nwk`, the consensus and MCC trees, `draws()` are durations. Their sum in one tree
  is `TL` / clock rate.
- Lengths in `samples.t` are durations × clock rate. Their sum in one tree is `TL`.
- Lengths in `length_*` columns, `particles.npz`, and the `[&B …]` comments of `samples.t` are
  durations × clock rate × the branch's rate. Their sum in one tree is `TL` under a strict clock,
  but not under a relaxed one.
"""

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
