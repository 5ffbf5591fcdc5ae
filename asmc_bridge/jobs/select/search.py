"""What `asmc select` does with no list: a search among the usual models of the data's type.

## With no list

Given one analysis of one data type, it starts from the first choice in each list below. It tries
the other choices in one list at a time, keeps the best, and stops when no change improves the
model. A file's own model is ranked too.

- The matrices for DNA are GTR, SYM, TN93, HKY, K2P and JC69. Those for protein are LG, WAG, JTT,
  Q.pfam, mtZOA, mtREV, cpREV and rtREV. Binary data get Binary, and standard data Mk.
- The frequencies are the matrix's own or, for protein, `+FO`. For binary data they are estimated or
  `+FQ`.
- The rates are `+G` or equal and, for DNA and protein, `+I` or `+I+G`.

These runs aim only at a standard error of 1. A model that trails the best by more than 5 log units
plus three standard errors is clearly beaten, and keeps that estimate. The others are run again to
`--tolerance`, if they have not met it. With `--budget`, `--time-limit` or another `--method`, each
model is run once. The table holds only the models that were tried; every subset of a partitioned
analysis gets the same one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from asmc_bridge.analysis.description import Analysis, DataType
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.models import has_default_models
from asmc_bridge.jobs.select.candidates import Candidates, load_candidates
from asmc_bridge.jobs.select.models import run_models
from asmc_bridge.jobs.select.ranking import log_evidence, rank
from asmc_bridge.jobs.select.same_data import check_same_data
from asmc_bridge.jobs.side_by_side.run_set import RunSet
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ModelSelection
from asmc_bridge.settings import Settings

#: A model's name is one word from each group. The search starts from the first of each.
_Parts = Sequence[Sequence[str]]
_RATES = ("+G", "", "+I", "+I+G")
_PARTS: Mapping[DataType, _Parts] = {
    "dna": (("GTR", "SYM", "TN93", "HKY", "K2P", "JC69"), _RATES),
    "protein": (
        ("LG", "WAG", "JTT", "Q.pfam", "mtZOA", "mtREV", "cpREV", "rtREV"),
        ("", "+FO"),
        _RATES,
    ),
    "restriction": (("Binary",), ("", "+FQ"), ("+G", "")),
    "standard": (("Mk",), ("+G", "")),
}
# The standard error that a model's first run aims at.
_ROUGH_TOLERANCE = 1.0
# A model is clearly beaten if it trails by this much, and by so many standard errors more.
_CLEAR_LEAD, _ERRORS = 5.0, 3.0


class Search:
    """Changes one part of the best model so far at a time, until no change improves it.

    Those runs are rough. The models that they leave in contention are then run afresh, to the
    tolerance that was asked for, unless they have met it already.
    """

    def __init__(
        self, wanted: Candidates, parts: _Parts, own: Mapping[str, Analysis], registry: Registry
    ) -> None:
        self._wanted, self._parts, self._own, self._registry = wanted, parts, own, registry
        self._best = [words[0] for words in parts]
        first = dict.fromkeys(name for part in range(len(parts)) for name in self._variants(part))
        self._analyses = load_candidates(replace(wanted, models=list(first)), registry) | {**own}
        check_same_data(self._analyses)

    def run(self, run_set: RunSet, settings: Settings) -> ModelSelection:
        rough = settings
        if settings.fitted_asmc and not settings.limited:
            rough = replace(settings, tolerance=max(settings.tolerance, _ROUGH_TOLERANCE))
        results = run_models(run_set, self._own, rough, "rough")
        settled = False
        while not settled:
            start = list(self._best)
            for part in reversed(range(len(self._parts))):
                variants = self._variants(part)
                new = {name: self._analysis(name) for name in variants if name not in results}
                results |= run_models(run_set, new, rough, "rough")
                self._best = variants[max(variants, key=lambda name: log_evidence(results[name]))]
            settled = self._best == start
        if rough != settings:
            unsure = {
                name: self._analyses[name]
                for name in _contenders(results)
                if (results[name].standard_error or math.inf) > settings.tolerance
            }
            results |= run_models(run_set, unsure, settings)
        return rank(results, run_set.seed)

    def _variants(self, part: int) -> dict[str, list[str]]:
        """By name, the best model with each of the words for one part."""
        changed = (
            [*self._best[:part], word, *self._best[part + 1 :]] for word in self._parts[part]
        )
        return {"".join(words): words for words in changed}

    def _analysis(self, name: str) -> Analysis:
        if name not in self._analyses:
            one = replace(self._wanted, models=[name])
            self._analyses |= load_candidates(one, self._registry, strict=False)
        return self._analyses[name]


def search_for(wanted: Candidates, registry: Registry) -> Search | None:
    """A search, if the options leave one analysis of one type of data with nothing to compare."""
    if wanted.models or wanted.clocks or wanted.common.model or len(wanted.files) > 1:
        return None
    (name, analysis), *others = load_candidates(wanted, registry, strict=False).items()
    datatype, *other_types = {partition.datatype for partition in analysis.partitions}
    if others or other_types:
        return None
    own = {} if has_default_models(analysis, registry) else {f"{name} as given": analysis}
    return Search(wanted, _PARTS[datatype], own, registry)


def _contenders(results: Mapping[str, Result]) -> list[str]:
    best = max(results.values(), key=log_evidence)
    return [
        name
        for name, result in results.items()
        if log_evidence(best) - log_evidence(result)
        <= _CLEAR_LEAD + _ERRORS * math.hypot(best.standard_error or 0, result.standard_error or 0)
    ]
