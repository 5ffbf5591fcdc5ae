"""The transition matrices of four states, for all the rate categories at once.

Each is the identity plus, for each eigenvalue, `expm1(eigenvalue * distance)` times a fixed matrix.
That is a few vector operations in double precision, so even a subset of a hundred sites spends
most of its time on its patterns.
"""

import math

from asmc_bridge.plugin.likelihood import inlined, subroutine
from asmc_native.simd import Vector, item, load, maximum, power_of_two, splat, store, store_rounded
from asmc_native.workspace import SPECTRUM, Workspace

#: Where in `Workspace.spectra` the two sets start. The second has each row times its frequency.
PLAIN, WEIGHTED = 0, SPECTRUM

_DOUBLES, _IDENTITY = 8, 64
# Adding this to a double, and taking it away again, rounds to a whole number.
_ROUNDER = 1.5 * 2**52


@subroutine
def prepare(work: Workspace) -> None:
    """Call it when the process has changed."""
    process, spectra = work.process, work.spectra
    for entry in range(16):
        row, column = divmod(entry, 4)
        spectra[_IDENTITY + entry] = row == column
        for k in range(4):
            spectra[16 * k + entry] = process.eigenvectors[row, k] * process.inverse[k, column]
        for at in range(entry, SPECTRUM, 16):
            spectra[WEIGHTED + at] = spectra[at] * process.frequencies[row]
    for category, rate in enumerate(process.rates):
        for k in range(4):
            work.exponents[4 * category + k] = process.eigenvalues[k] * rate


@inlined
def _expm1(x: Vector) -> Vector:
    """For doubles up to 0. It is 2ⁿ (expm1(r) + 1) - 1, where r is small enough for a series."""
    x, one = maximum(splat(x, -700.0), x), splat(x, 1.0)
    whole = (x * splat(x, 1 / math.log(2.0)) + splat(x, _ROUNDER)) - splat(x, _ROUNDER)
    rest = x - whole * splat(x, math.log(2.0))
    squared, odd, even = rest * rest, one, one
    for n in range(12, 0, -2):  # two series, which the processor works on side by side
        odd = one + odd * (squared * splat(x, 1 / (n * (n + 1))))
        even = one + even * (squared * splat(x, 1 / ((n + 1) * (n + 2))))
    scale = power_of_two(whole)
    return scale * (rest * odd + splat(x, 0.5) * squared * even) + (scale - one)


@subroutine
def fill_matrices(work: Workspace, at: int, spectrum: int, length: float) -> None:
    """Write each category's matrix, by rows, from `work.matrices[at]` on."""
    decays, spectra = work.decays, work.spectra
    for i in range(0, len(decays), _DOUBLES):
        store(decays, i, _expm1(load(work.exponents, i) * splat(decays, length)))
    for category in range(work.categories):
        for half in range(0, 16, _DOUBLES):
            change = splat(decays, 0.0)
            for k in range(4):
                own = load(spectra, spectrum + 16 * k + half)
                change = change + item(decays, 4 * category + k) * own
            matrix = change + load(spectra, spectrum + _IDENTITY + half)
            place = at + 16 * category + half
            store_rounded(work.matrices, place, maximum(splat(decays, 0.0), matrix))
