"""The suffixes that plugins offer, the genetic code, and what to report of each site.

## Suffixes for site models

These models are suffixes to a [substitution model](models.md). In a NEXUS file, MrBayes's
[commands](mrbayes-commands.md) choose them. All work with `score`, `convert`, `select`, `simulate`,
clocks and `--likelihood beagle`. A branch length is always in substitutions for each column of the
alignment.

- `+M0`, `+M1a`, `+NY98`, `+M3`, `+M10`: [Codons](models.md#codon-models). In MrBayes it is
  `nucmodel=codon`, `omegavar`.
- `+Doublet`: pairs of bases, as in an RNA stem: columns 1 and 2, 3 and 4, and so on. In MrBayes it
  is `nucmodel=doublet`, with any `pairs`.
- `+Cov`: *Covarion*: a site of DNA or protein switches between on, when it evolves, and off. In
  MrBayes it is `covarion=yes`.
- `+Beta`, `+Beta8`: characters under Mk differ in their frequencies. Binary ones are averaged over
  5 or 8 classes. Each other character has frequencies of its own and is computed apart, so many of
  them make a run slow. In MrBayes it is `symdirihyperpr`, `nbetacat`.
- `+LN`, `+LN8`: in place of `+G`: lognormal rates. In MrBayes it is `rates=lnorm`.
- `+AdG`, `+AdG8`: in place of `+G`: gamma rates that are alike at neighbouring sites (Yang 1995).
  In MrBayes it is `rates=adgamma`.

A model may have one of the first four, and one kind of rates. `+AdG` does not go with `+I` or
`+ASC`. Its correlation is that of adjacent columns, so a column that the subset skips or excludes
adds to the distance. The rates start afresh after each of MrBayes's `databreaks`. Partitions that
share only one of the correlation and the shape have separate series of rates, as in MrBayes.
"""

from dataclasses import replace
from typing import NoReturn

from asmc_bridge.analysis.description import (
    ANCESTRAL_STATES,
    SITE_RATES,
    Analysis,
    Partition,
    with_warning,
)
from asmc_bridge.analysis.genetic_codes import UNIVERSAL
from asmc_bridge.analysis.model_notation import ModelChoice
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.extension.site_models import (
    site_model,
    suffix_named,
)
from asmc_bridge.extension.suffixes import Expansion
from asmc_bridge.input.model_names import codon_suffix


def with_suffixes(
    partition: Partition, base: str, choice: ModelChoice, registry: Registry
) -> Partition:
    """The partition with the model `base`, and with all that the choice's other suffixes say."""
    words = list(choice.others)
    if implied := codon_suffix(choice.name, registry):
        if choice.rates:
            raise InputError(
                f"{choice.name} takes no numbers in braces; fix a value as in "
                "--prior 'tratio=fixed(2)'"
            )
        words.append(implied)
    code, count = choice.code or partition.code or UNIVERSAL, choice.categories
    partition = replace(
        partition, model=base, rate_model=choice.rate_model, width=1, code=None, rate_weight=1
    )
    for word in words:
        suffix, number = suffix_named(word, registry) or _refuse(word, choice, registry)
        if isinstance(suffix, Expansion):
            if partition.model != base:
                raise InputError(f"+{suffix.name} cannot be added to {partition.model}")
            partition = replace(
                partition,
                model=f"{base}+{suffix.name}{number or ''}",
                width=suffix.width,
                code=code if suffix.coding else None,
            )
        elif count:
            raise InputError(f"+{suffix.name} takes the place of +G and +R; give only one of them")
        else:
            partition, count = replace(partition, rate_model=suffix.name), number or 4
    return replace(partition, categories=count or 4)


def _refuse(word: str, choice: ModelChoice, registry: Registry) -> NoReturn:
    offered = ", ".join(f"+{suffix.name}" for suffix in registry.suffixes)
    raise InputError(
        f"cannot read '+{word}' in the model '{choice}'; after its name a model may have one of "
        f"+F, +FO and +FQ, one +I, one +G or +R, and +ASC, as in GTR+F+I+G4; or {offered}"
    )


def check_code(analysis: Analysis, code: str) -> Analysis:
    """A code that is asked for is given to codon models as they are set, so not to a file's own."""
    codes = {partition.code for partition in analysis.partitions} - {None}
    if others := codes - {code}:
        raise InputError(
            f"--code {code} goes with a codon --model, and the file's own model has the code "
            f"{others.pop()}; give --model too, or change the file"
        )
    return analysis if codes else with_warning(analysis, "--code bears only on codon models")


def with_reports(analysis: Analysis, text: str, registry: Registry) -> Analysis:
    """Ask for these, which commas part, in every partition whose model has them."""
    known = [ANCESTRAL_STATES, SITE_RATES]
    known += [name for s in registry.suffixes if isinstance(s, Expansion) for name in s.reports]
    spellings = {name.casefold(): name for name in known}
    words = text.casefold().replace(",", " ").split()
    if unknown := [word for word in words if word not in spellings]:
        raise InputError(
            f"{unknown[0]!r} cannot be reported; there are: {', '.join(spellings.values())}"
        )
    wanted = {spellings[word] for word in words}
    offered = [wanted.intersection(site_model(p, registry).reports(p)) for p in analysis.partitions]
    partitions = (
        replace(partition, reports=partition.reports | own)
        for partition, own in zip(analysis.partitions, offered, strict=True)
    )
    analysis = replace(analysis, partitions=tuple(partitions))
    for name in sorted(wanted.difference(*offered)):
        analysis = with_warning(analysis, f"this model has no {name} to report")
    return analysis
