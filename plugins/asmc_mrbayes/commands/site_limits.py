"""What is refused of the models in `site_models`, and where MrBayes runs them otherwise.

## Site models that differ

Where MrBayes 3.2.7a samples something other than what it states, the stated model is run here, and
the file gets a warning.

- `nst=mixed`. Here: each of the 203 submodels has the same prior. MrBayes: its move `Splitmerge2`
  does not keep the prior and favours few rates, so its stepping stone on the primates comes out
  about 1 too low. `propset Splitmerge2(Revmat)$prob=0` cures that.
- `omegavar=m10`. Here: the four parameters are uniform from 0 to 20. MrBayes: from 0.05 to 100.
- `symdirihyperpr`, with more than two states. Here: each character has its own frequencies.
  MrBayes: identical characters share them, and `LnL` is at times not that of the values written.
- `omegapr`. Here: the beta on ω/(1+ω). MrBayes: by default, ω is uniform from 0.001 to 1000.
- `ny98omega1pr=beta(a,b)`. Here: that beta. MrBayes: uniform.
- `ratepr` with `ny98`, `m3`, or covarion with varying rates. Here: the partition has its rate.
  MrBayes: leaves it out, unless it uses BEAGLE.
- `covarion=yes`. Here: Tuffley and Steel's model. MrBayes: the same with `usebeagle=no`; wrong with
  BEAGLE.
- `covswitchpr=exponential`. Here: from 0. MrBayes: from 0.01.
- `nlnormcat`. Here: that many rates. MrBayes: `ngammacat` rates.
- `rates=adgamma`. Here: Yang's model. MrBayes: another likelihood, which is not the gamma's even
  with no correlation. So `convert` does not write it.
- `report siterates`. Here: each site's mean rate. MrBayes: mixes up sites and categories.
- `coding`, in a partition after one of codons or doublets. Here: drops the characters that it rules
  out. MrBayes: takes their numbers of states from other columns, and so can drop more. In its
  example `kim.nex` these are 1699, 1705, 1718, 1721, 1723, 1726, 1727, 1729, 1730 and 1733; exclude
  them, and `score` gives its values.

Three things are as in MrBayes, though they may surprise. `rates` has no effect on a codon model. A
covarion model has no invariable sites. The partitions' rates average 1 with a site of a codon
counted three times, and one of a doublet twice.

These are unsupported: `adgamma` that runs from one partition into another, because they are
interleaved or have no break between them; and `adgamma` on doublets or translated DNA.
"""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from asmc_bridge.plugin import Distribution, Partition
from asmc_mrbayes.commands.characters import included
from asmc_mrbayes.commands.models import unobservable
from asmc_mrbayes.commands.session import Data, Division, Refusal
from asmc_mrbayes.commands.site_models import (
    ROLES,
    as_read,
    categories,
    expansion,
    nucmodel,
    priors,
    rates,
    reports,
)

_DIFFER = "so its results differ"
_SHAPE = Distribution("exponential", (1.0,))


def site_refusals(data: Data, divisions: list[Division]) -> Iterator[Refusal]:
    chains: dict[Hashable, list[Division]] = {}
    for division in divisions:
        settings, kind, own = division.settings, nucmodel(division), priors(division)
        if expansion(division) == "M10" and own["omegaweights"].name == "fixed":
            weights, origin = settings["codoncatfreqs"]
            if weights.arguments[2]:
                yield Refusal("M10 codon models with a third fixed weight that is not 0", origin)
        if kind == "protein" and "statefreqpr" in settings:
            prior, origin = settings["statefreqpr"]
            if prior.name == "empirical":
                yield Refusal("empirical frequencies of translated DNA", origin)
        if rates(division) != "adgamma":
            continue
        if kind in ("doublet", "protein"):
            yield Refusal(
                "autocorrelated rates of doublets or translated DNA", settings["rates"].origin
            )
        shape = division.link("shape"), division.get("shapepr", _SHAPE), categories(division)
        chain = division.link("correlation"), own["correlation"], shape, division.datatype
        chains.setdefault(chain, []).append(division)
    for linked in chains.values():
        stretches = [
            np.unique(np.searchsorted(sorted(data.breaks), included(data, d) + 1)) for d in linked
        ]
        if np.bincount(np.concatenate(stretches)).max() > 1:
            feature = (
                "autocorrelated rates that run from one partition into another, without "
                "`databreaks` between them or `unlink correlation=(all)`,"
            )
            yield Refusal(feature, linked[-1].settings["rates"].origin)


def site_warnings(data: Data, partitions: Mapping[Division, Partition]) -> Iterator[str]:
    words = None
    for division, partition in partitions.items():
        if words and unobservable(division):
            yield (
                f"{words.location}: after a partition of codons or doublets, MrBayes 3.2.7a can "
                f"drop characters of partition {division.number} that its coding allows, so its "
                "results may differ; put that partition first to have the same in both"
            )
        if as_read(division).width > 1:
            words = division.settings["nucmodel"].origin
        for option, warning in _dropped(division):
            yield f"{division.settings[option].origin.location}: as in MrBayes, {warning}"
        for option, warning in _differences(division, partition):
            yield f"{division.settings[option].origin.location}: {warning}"
    mixed = [d for d, partition in partitions.items() if "revmat_model" in partition.parameters]
    if mixed and not _without_split_merge(data):
        yield (
            f"{mixed[0].settings['nst'].origin.location}: MrBayes 3.2.7a's move Splitmerge2 does "
            f"not keep the prior of nst=mixed, {_DIFFER}; to compare, give it "
            "`propset Splitmerge2(Revmat)$prob=0;`"
        )


def _without_split_merge(data: Data) -> bool:
    return any(
        s.name.lower().startswith("splitmerge2") and s.weight == 0 for s in data.move_settings or ()
    )


def _dropped(division: Division) -> Iterator[tuple[str, str]]:
    if (stated := division.get("rates", "equal")) != rates(division):
        cause = "a codon model" if nucmodel(division) == "codon" else "covarion=yes"
        yield "rates", f"rates={stated} comes to rates={rates(division)} under {cause}"
    if division.get("covarion") == "yes" and expansion(division) != "Cov":
        yield "covarion", f"covarion=yes does not apply to nucmodel={nucmodel(division)}"


def _differences(division: Division, partition: Partition) -> Iterator[tuple[str, str]]:
    """Each with the option that is its cause."""
    own, suffix = priors(division), expansion(division)
    if "omega" in own and own["omega"].name != "fixed":
        yield (
            "nucmodel",
            "omega has the prior that omegapr states, a beta on omega/(1+omega); MrBayes 3.2.7a "
            f"samples another, by default uniform(0.001,1000), {_DIFFER}",
        )
    if (
        "omega1" in own
        and own["omega1"].name != "fixed"
        and own["omega1"] != ROLES["omega1"].default
    ):
        yield (
            "ny98omega1pr",
            f"omega(-) has this beta prior; MrBayes 3.2.7a samples a uniform one, {_DIFFER}",
        )
    if suffix == "M10":
        yield (
            "omegavar",
            "the beta's and the gamma's parameters are uniform(0,20), as MrBayes 3.2.7a states; it "
            f"samples them from 0.05 to 100, {_DIFFER}",
        )
    if suffix == "Beta" and partition.state_counts is not None and partition.state_counts.max() > 2:
        yield (
            "symdirihyperpr",
            "each character of more than two states has its own frequencies; in MrBayes 3.2.7a "
            "identical ones share them, and the likelihood is at times not that of the values "
            f"which it writes, {_DIFFER}",
        )
    if suffix == "Cov":
        yield (
            "covarion",
            "MrBayes 3.2.7a gets the covarion likelihood wrong with BEAGLE; to compare with it, "
            "set usebeagle=no",
        )
        if own["switchrates"].name == "exponential":
            yield (
                "covswitchpr",
                f"this prior starts at 0; MrBayes 3.2.7a cuts it at 0.01, {_DIFFER}",
            )
    has_rate = "ratemultiplier" in partition.parameters
    if has_rate and ("omegaweights" in own or (suffix == "Cov" and rates(division) != "equal")):
        yield (
            "ratepr",
            f"partition {division.number} has its own rate; without BEAGLE, MrBayes 3.2.7a leaves "
            f"that out of this model, {_DIFFER}",
        )
    if rates(division) == "lnorm" and categories(division) != division.get("ngammacat", 4):
        yield (
            "nlnormcat",
            f"there are nlnormcat lognormal rates; MrBayes 3.2.7a takes ngammacat, {_DIFFER}",
        )
    if "siterates" in reports(division):
        yield (
            "siterates",
            "each site's rate is its posterior mean; MrBayes 3.2.7a mixes up sites and categories "
            f"when it reports them, {_DIFFER}",
        )
    if rates(division) == "adgamma":
        yield (
            "rates",
            "adgamma is Yang's (1995) model; MrBayes 3.2.7a computes another likelihood, which is "
            f"not the gamma's even with no correlation, {_DIFFER}",
        )
