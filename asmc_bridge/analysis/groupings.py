"""The ways to group the six substitution rates of DNA, and the names that they go by."""

import re

import numpy as np


def _groupings(size: int) -> list[list[int]]:
    """Every way to group `size` things, as restricted growth strings in lexicographic order."""
    if size == 1:
        return [[0]]
    return [[*start, group] for start in _groupings(size - 1) for group in range(max(start) + 2)]


#: For each of the 203 values of a `revmat_model`, the group that each rate is in.
RATE_GROUPINGS = np.array(_groupings(6))

PAIRS = ("AC", "AG", "AT", "CG", "CT", "GT")

# For each code, its names with free frequencies and with equal ones, in IQ-TREE, RAxML-NG and
# PartitionFinder.
_NAMES = {
    "010020": ("TN93 TN TrN", "TNe TNef TN93ef TrNe TrNef"),
    "012210": ("K81u K81uf K3Pu K3Puf TPM1u TPM1uf", "K81 K3P TPM1"),
    "010212": ("TPM2u TPM2uf", "TPM2"),
    "012012": ("TPM3u TPM3uf", "TPM3"),
    "012230": ("TIM TIM1 TIM1uf", "TIMe TIMef TIM1e TIM1ef"),
    "010232": ("TIM2 TIM2uf", "TIM2e TIM2ef"),
    "012032": ("TIM3 TIM3uf", "TIM3e TIM3ef"),
    "012314": ("TVM", "TVMe TVMef"),
}
#: By name in lower case: its spelling, its code, and whether its frequencies are equal.
NAMED_GROUPINGS = {
    name.casefold(): (name, code, bool(equal))
    for code, both in _NAMES.items()
    for equal, names in enumerate(both)
    for name in names.split()
}


def rate_groups(model: str) -> list[int] | None:
    """The group of each rate, numbered as they first appear, if this is a code or names one."""
    name = model.partition("+")[0].casefold()
    code = NAMED_GROUPINGS[name][1] if name in NAMED_GROUPINGS else name
    if not re.fullmatch("[0-9]{6}", code):
        return None
    return [list(dict.fromkeys(code)).index(digit) for digit in code]


def group_labels(model: str) -> list[str]:
    """Such as `AG=CT`, for each group of a model's rates; none if it has no grouping."""
    labels: dict[int, list[str]] = {}
    for group, pair in zip(rate_groups(model) or (), PAIRS, strict=False):
        labels.setdefault(group, []).append(pair)
    return ["=".join(pairs) for pairs in labels.values()]
