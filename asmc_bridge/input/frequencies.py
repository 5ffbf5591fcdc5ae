"""State frequencies that are counted in the data, as IQ-TREE counts them."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import ALPHABETS, Partition
from asmc_bridge.analysis.model_notation import Numbers
from asmc_bridge.analysis.words import Masks, state_names, word_masks
from asmc_bridge.errors import InputError

# A state that never occurs has no frequency, but a rate matrix needs one above 0.
_LEAST_FREQUENCY = 1e-10
# How often IQ-TREE shares the ambiguous cells out again.
_ROUNDS = 8


def counted(partition: Partition, how: str) -> Numbers:
    """`F` counts states. `F1X4` multiplies a codon's bases' frequencies, `F3X4` by position."""
    names, alphabet = state_names(partition), ALPHABETS[partition.datatype]
    if how == "F":
        return tuple(_shares(word_masks(partition), len(names)).tolist())
    if partition.code is None:
        raise InputError(f"+{how} is for codon models, as in M0+{how}")
    products = np.ones(len(names))
    for position, letters in enumerate(zip(*names, strict=True)):
        cells = partition.characters[:, position::3] if how == "F3X4" else partition.characters
        products *= _shares(cells, len(alphabet))[[alphabet.index(base) for base in letters]]
    return tuple((products / products.sum()).tolist())


def _shares(cells: Masks, states: int) -> NDArray[np.float64]:
    """A cell is shared among its states in proportion to their frequencies."""
    masks, counts = np.unique(cells, return_counts=True)
    allowed = masks[:, None] >> np.arange(states) & 1
    frequencies = np.full(states, 1 / states)
    for _ in range(_ROUNDS):
        frequencies *= (counts / (allowed @ frequencies)) @ allowed / counts.sum()
    return frequencies


def positive(frequencies: Numbers, states: int) -> Numbers:
    """They are scaled to sum to 1, which rounded ones do not quite."""
    if len(frequencies) != states or abs(sum(frequencies) - 1) > 0.02:
        raise InputError(
            f"+F needs {states} frequencies that sum to 1, "
            f"not {len(frequencies)} that sum to {sum(frequencies):g}"
        )
    raised = np.maximum(frequencies, _LEAST_FREQUENCY)
    return tuple((raised / raised.sum()).tolist())
