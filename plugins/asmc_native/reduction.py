"""From each pattern's likelihood in each category to the log likelihood, summed in doubles."""

import math

from asmc_bridge.plugin.likelihood import inlined, subroutine
from asmc_native.simd import (
    Vector,
    exponent,
    lanes,
    load,
    maximum,
    power_of_two,
    splat,
    store,
    total,
    unscale,
    where_positive,
    widen,
)
from asmc_native.workspace import Workspace

# The power of two given to a likelihood of 0, so that it never sets the scale of a sum.
_NOTHING = -1e30


@subroutine
def fill_invariable(work: Workspace) -> None:
    """Write the last class of `work.sites`, if there is one, on the scale of a rate category."""
    if work.classes == work.categories:
        return
    process, sites, n = work.process, work.sites, lanes(work.sites)
    odds = work.categories * process.invariable / (1.0 - process.invariable)
    for tile in range(work.tiles):
        site = splat(sites, 0.0)
        for state in range(work.states):
            allowed = load(work.constant, (tile * (work.states + 1) + state) * n)
            site = site + allowed * splat(sites, odds * process.frequencies[state])
        store(sites, 2 * n * (work.categories * work.tiles + tile), site)


@subroutine
def _weigh_categories(work: Workspace) -> None:
    """Scale each category's likelihoods, so that their plain mean is the weighted one."""
    sites, n = work.sites, lanes(work.sites)
    for category, weight in enumerate(work.process.weights):
        factor = splat(sites, weight * work.categories)
        for tile in range(work.tiles):
            at = 2 * n * (category * work.tiles + tile)
            store(sites, at, load(sites, at) * factor)


@inlined
def _mix(work: Workspace, tile: int) -> tuple[Vector, Vector]:
    """A tile's likelihoods, averaged over classes, and their powers of two."""
    sites, n = work.sites, lanes(work.sites)
    first, stride = 2 * n * tile, 2 * n * work.tiles
    if work.classes == 1:
        return load(sites, first), load(sites, first + n)
    nothing = top = splat(sites, _NOTHING)
    for kind in range(work.classes):
        at = first + kind * stride
        top = maximum(top, where_positive(load(sites, at), load(sites, at + n), nothing))
    zero = mixed = splat(sites, 0.0)
    for kind in range(work.classes):
        at = first + kind * stride
        site = load(sites, at)
        mixed = mixed + site * power_of_two(where_positive(site, load(sites, at + n) - top, zero))
    return mixed * splat(sites, (1.0 - work.process.invariable) / work.categories), top


@inlined
def _log2(x: Vector) -> tuple[Vector, Vector]:
    """log2(x) as a whole part and a remainder within 1/2, by the series of atanh."""
    centred, one = x * splat(x, math.sqrt(2.0)), splat(x, 1.0)
    mantissa = x * unscale(centred)
    z = (mantissa - one) / (mantissa + one)
    squared, series = z * z, splat(x, 0.0)
    for term in range(4 if lanes(x) == 16 else 10, -1, -1):
        series = series * squared + splat(x, 2.0 / (math.log(2.0) * (2 * term + 1)))
    return exponent(centred), where_positive(x, z * series, x + splat(x, -math.inf))


@subroutine
def log_likelihood(work: Workspace) -> float:
    weights, n = work.weights, lanes(work.weights)
    zero = splat(weights, 0.0)
    _weigh_categories(work)

    # Patterns of weight 1 are multiplied together, so they share one logarithm.
    product, log2_sum = splat(weights, 1.0), widen(zero)
    for tile in range(work.once):
        site, powers = _mix(work, tile)
        product = product * site
        log2_sum = log2_sum + widen(powers + exponent(product))
        product = product * unscale(product)
    whole, remainder = _log2(product)
    log2_sum = log2_sum + widen(whole) + widen(remainder)

    for tile in range(work.once, work.observed):
        site, powers = _mix(work, tile)
        whole, remainder = _log2(site)
        weight = load(weights, tile * n)
        log2_sum = log2_sum + widen(weight * (whole + powers)) + widen(weight * remainder)
    result = total(log2_sum) * math.log(2.0)

    if work.conditioned > 0.0:
        excluded = widen(zero)
        for tile in range(work.observed, work.tiles):
            site, powers = _mix(work, tile)
            excluded = excluded + widen(load(weights, tile * n) * site * power_of_two(powers))
        if total(excluded) >= 1.0:
            return -math.inf
        result -= work.conditioned * math.log1p(-total(excluded))
    return result
