"""The likelihood of sites whose categories form a Markov chain: the forward algorithm."""

import math

from asmc_bridge.plugin.likelihood import subroutine
from asmc_native.series.workspace import SeriesWorkspace
from asmc_native.simd import lanes

_RESCALE_BELOW = 1e-100


@subroutine
def log_likelihood(work: SeriesWorkspace) -> float:
    """From each pattern's likelihood in each category, in `work.sites`."""
    _fill_emissions(work)
    process, count = work.process, work.categories
    ahead, here, transitions = work.forward[0], work.forward[1], process.transitions
    for c in range(count):
        ahead[c] = process.weights[c] if len(process.weights) else 1.0 / count
    log_scale = powers = total = 0.0
    for pattern in work.sequence:  # -1 is the last row, of ones
        emissions, total = work.emissions[pattern], 0.0
        powers += work.scales[pattern]
        for c in range(count):
            here[c] = ahead[c] * emissions[c]
            total += here[c]
        if total < _RESCALE_BELOW:
            if total == 0.0:
                return -math.inf
            for c in range(count):
                here[c] /= total
            log_scale, total = log_scale + math.log(total), 1.0
        for to in range(count):
            chance = 0.0
            for c in range(count):
                chance += here[c] * transitions[c, to]
            ahead[to] = chance
    return math.log(total) + log_scale + powers * math.log(2.0)


@subroutine
def _fill_emissions(work: SeriesWorkspace) -> None:
    """Put each pattern's likelihoods on one scale: the largest power of two among them."""
    sites, n = work.sites, lanes(work.sites)
    step = 2 * n * work.tiles
    for pattern in range(len(work.scales) - 1):
        first, top = 2 * n * (pattern // n) + pattern % n, -1e300
        for at in range(first, first + work.categories * step, step):
            if sites[at] > 0.0:
                top = max(top, sites[at + n])
        work.scales[pattern] = top
        for c in range(work.categories):
            at = first + c * step
            lower = max(min(sites[at + n] - top, 0.0), -2000.0)
            work.emissions[pattern, c] = math.ldexp(sites[at] * 1.0, int(lower))
