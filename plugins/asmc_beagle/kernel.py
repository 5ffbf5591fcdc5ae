"""The three operations that the host asks for, as calls to BEAGLE.

BEAGLE does the pruning, and gives each pattern's log likelihood. Invariable sites, excluded
patterns and chained rates are accounted for here. So are transition matrices: BEAGLE's own lose
the small entries of a short branch to rounding.
"""

import math

import numpy as np

from asmc_beagle.library import NONE, Functions, Instance, call_c, functions, open_instance
from asmc_bridge.plugin.likelihood import (
    Floats,
    FloatTable,
    Ints,
    Kernel,
    Patterns,
    Process,
    RateMatrix,
    Record,
    compiled,
    matrices_of,
    subroutine,
)

# Rescaling costs a logarithm for each pattern, so it waits until a partial could be this small.
_RESCALE_BELOW = 1e-60

# An instance scales all its rate categories alike. Past this many taxa a category could underflow
# in one subtree and yet matter most in the whole tree, so each gets an instance of its own.
_MOST_TAXA_TO_SHARE_SCALES = 100


class Workspace(Record):
    """One thread's instances for one block. The observed patterns come before the excluded.

    Attributes:
        categories: The number in each instance.
        constant: Patterns by states: 1 where every taxon may have the state.
        log_invariable: The log probability that a site is invariable and has each pattern.
        log_parts: Instances by patterns: the log of the likelihood's sum within the instance.
        forward: Two rows of the log chances of each category, as a chain of rates is followed.
    """

    process: Process
    rate_matrices: list[RateMatrix]
    functions: Functions
    instances: list[Instance]
    categories: int
    weights: Floats
    conditioned: float
    constant: FloatTable
    log_invariable: Floats
    log_parts: FloatTable
    sequence: Ints
    forward: FloatTable
    decays: Floats
    matrices: Floats


def open_kernel(patterns: Patterns, process: Process, buffers: int, precision: str) -> Kernel:
    masks, states = np.hstack([patterns.masks, patterns.excluded]), patterns.states
    tips = np.ascontiguousarray(masks[:, :, None] >> np.arange(states) & 1, float)
    # An instance has one set of frequencies, and gives only the sum over its categories.
    apart = (
        patterns.taxa > _MOST_TAXA_TO_SHARE_SCALES or patterns.matrices or len(patterns.sequence)
    )
    together = 1 if apart else patterns.categories
    work = Workspace(
        process=process,
        rate_matrices=matrices_of(process),
        functions=functions(),
        instances=[
            open_instance(tips, buffers, together) for _ in range(patterns.categories // together)
        ],
        categories=together,
        weights=patterns.weights,
        conditioned=patterns.conditioned,
        constant=tips.min(axis=0),
        log_invariable=np.zeros(masks.shape[1]),
        log_parts=np.zeros((patterns.categories // together, masks.shape[1])),
        sequence=patterns.sequence,
        forward=np.zeros((2, patterns.categories)),
        decays=np.zeros(states),
        matrices=np.zeros(together * states * states),
    )
    return Kernel(work, _update, _combine, _across_chained if len(patterns.sequence) else _across)


@compiled
def _update(work: Workspace) -> None:
    frequencies = work.process.frequencies
    for index, instance in enumerate(work.instances):
        own = work.rate_matrices[index].frequencies
        call_c(work.functions.beagleSetStateFrequencies, (instance.handle, 0, own))
        if len(work.process.weights) and not len(work.sequence):
            weights = work.process.weights[index * work.categories :]
            call_c(work.functions.beagleSetCategoryWeights, (instance.handle, 0, weights))
    for pattern in range(len(work.log_invariable)):
        chance = 0.0
        for state in range(len(frequencies)):
            chance += work.constant[pattern, state] * frequencies[state]
        work.log_invariable[pattern] = math.log(work.process.invariable * chance)


@compiled
def _combine(work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float) -> None:
    for index, instance in enumerate(work.instances):
        floor = instance.floors[a] * _set_matrix(work, index, 0, length_a)
        floor *= instance.floors[b] * _set_matrix(work, index, 1, length_b)
        rescale = floor < _RESCALE_BELOW
        operation = into, into if rescale else NONE, NONE, a, 0, b, 1
        call_c(work.functions.beagleUpdatePartials, (instance.handle, operation, 1, NONE))
        instance.floors[into] = 1.0 if rescale else floor
        instance.scaled[into] = _inherit_scales(work, instance, into, rescale, a, b)


@subroutine
def _join(work: Workspace, a: int, b: int, length: float) -> None:
    """Fill `work.log_parts`."""
    a, b, c = max(a, b), min(a, b), work.functions  # BEAGLE's first buffer must not be a tip
    for index, instance in enumerate(work.instances):
        _set_matrix(work, index, 0, length)
        handle, spare, first = instance.handle, len(instance.scaled), (0,)
        scales = (spare if _inherit_scales(work, instance, spare, False, a, b) else NONE,)
        log_part = work.log_parts[index]
        call_c(
            c.beagleCalculateEdgeLogLikelihoods,
            (handle, (a,), (b,), first, None, None, first, first, scales, 1, log_part, None, None),
        )
        call_c(c.beagleGetSiteLogLikelihoods, (handle, log_part))
        for pattern, log_site in enumerate(log_part):
            if not log_site < math.inf:  # BEAGLE overflows in rescaling a partial that underflowed
                log_part[pattern] = -math.inf


@compiled
def _across(work: Workspace, a: int, b: int, length: float) -> float:
    _join(work, a, b, length)
    total_weight = 1 if len(work.process.weights) else len(work.process.rates)
    log_share = math.log((1.0 - work.process.invariable) / total_weight)
    result, excluded = 0.0, 0.0
    for pattern, log_site in enumerate(work.log_invariable):
        for index in range(len(work.instances)):
            log_site = _log_add(work.log_parts[index, pattern] + log_share, log_site)
        if pattern < len(work.weights):
            result += work.weights[pattern] * log_site
        else:
            excluded += math.exp(log_site)
    return -math.inf if excluded >= 1.0 else result - work.conditioned * math.log1p(-excluded)


@compiled
def _across_chained(work: Workspace, a: int, b: int, length: float) -> float:
    """The forward algorithm."""
    _join(work, a, b, length)
    process, count = work.process, len(work.instances)
    ahead, here = work.forward[0], work.forward[1]
    for c in range(count):
        ahead[c] = process.weights[c] if len(process.weights) else 1.0 / count
    result = 0.0
    for pattern in work.sequence:
        log_site = -math.inf
        for c in range(count):
            here[c] = math.log(ahead[c]) + (work.log_parts[c, pattern] if pattern >= 0 else 0.0)
            log_site, ahead[c] = _log_add(here[c], log_site), 0.0
        if log_site == -math.inf:
            return log_site
        result += log_site
        for c in range(count):
            chance = math.exp(here[c] - log_site)
            for to in range(count):
                ahead[to] += chance * process.transitions[c, to]
    return result


@subroutine
def _set_matrix(work: Workspace, index: int, matrix: int, length: float) -> float:
    """Give an instance a branch's transition probabilities, and return the smallest of them."""
    decays, states = work.decays, len(work.decays)
    at, smallest = 0, 1.0
    for category in range(index * work.categories, (index + 1) * work.categories):
        own, rate = work.rate_matrices[category], work.process.rates[category]
        for k in range(states):
            decays[k] = math.expm1(own.eigenvalues[k] * rate * length)
        for i in range(states):
            row = work.matrices[at : at + states]
            for j in range(states):
                row[j] = 1.0 if i == j else 0.0
            for k in range(states):
                factor = own.eigenvectors[i, k] * decays[k]
                for j in range(states):
                    row[j] += factor * own.inverse[k, j]
            for j in range(states):
                row[j] = max(row[j], 0.0)
                smallest = min(smallest, row[j])
            at += states
    handle = work.instances[index].handle
    call_c(work.functions.beagleSetTransitionMatrix, (handle, matrix, work.matrices, 1.0))
    return smallest


@subroutine
def _inherit_scales(
    work: Workspace, instance: Instance, into: int, written: bool, a: int, b: int
) -> bool:
    """Add the log scales of `a` and `b` to any `written` in `into`. False if there are none."""
    for child in (a, b):
        if instance.scaled[child]:
            if not written:
                call_c(work.functions.beagleResetScaleFactors, (instance.handle, into))
            call_c(
                work.functions.beagleAccumulateScaleFactors, (instance.handle, (child,), 1, into)
            )
            written = True
    return written


@subroutine
def _log_add(log_x: float, log_y: float) -> float:
    return log_x if log_y == -math.inf else np.logaddexp(log_x, log_y)
