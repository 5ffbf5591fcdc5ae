"""The three operations that the host asks for, as calls to BEAGLE.

BEAGLE does the pruning, and gives each pattern's log likelihood. Invariable sites and excluded
patterns are accounted for here. So are transition matrices: BEAGLE's own lose the small entries
of a short branch to rounding.
"""

import math

import numpy as np

from asmc_beagle.library import NONE, Functions, Instance, call_c, functions, open_instance
from asmc_bridge.plugin.likelihood import (
    Floats,
    FloatTable,
    Kernel,
    Patterns,
    Process,
    Record,
    compiled,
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
        log_sites: The log likelihood of each pattern; `log_part`, its sum within one instance.
    """

    process: Process
    functions: Functions
    instances: list[Instance]
    categories: int
    weights: Floats
    conditioned: float
    constant: FloatTable
    log_invariable: Floats
    log_sites: Floats
    log_part: Floats
    decays: Floats
    matrices: Floats


def open_kernel(patterns: Patterns, process: Process, buffers: int, precision: str) -> Kernel:
    masks, states = np.hstack([patterns.masks, patterns.excluded]), patterns.states
    tips = np.ascontiguousarray(masks[:, :, None] >> np.arange(states) & 1, float)
    together = patterns.categories if patterns.taxa <= _MOST_TAXA_TO_SHARE_SCALES else 1
    work = Workspace(
        process=process,
        functions=functions(),
        instances=[
            open_instance(tips, buffers, together) for _ in range(patterns.categories // together)
        ],
        categories=together,
        weights=patterns.weights,
        conditioned=patterns.conditioned,
        constant=tips.min(axis=0),
        log_invariable=np.zeros(masks.shape[1]),
        log_sites=np.zeros(masks.shape[1]),
        log_part=np.zeros(masks.shape[1]),
        decays=np.zeros(states),
        matrices=np.zeros(together * states * states),
    )
    return Kernel(work, _update, _combine, _across)


@compiled
def _update(work: Workspace) -> None:
    frequencies = work.process.frequencies
    for index, instance in enumerate(work.instances):
        call_c(work.functions.beagleSetStateFrequencies, (instance.handle, 0, frequencies))
        if len(work.process.weights):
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


@compiled
def _across(work: Workspace, a: int, b: int, length: float) -> float:
    a, b = max(a, b), min(a, b)  # BEAGLE's first buffer must not be a tip
    log_sites, log_part, c = work.log_sites, work.log_part, work.functions
    total_weight = 1 if len(work.process.weights) else len(work.process.rates)
    log_share = math.log((1.0 - work.process.invariable) / total_weight)
    for index, instance in enumerate(work.instances):
        _set_matrix(work, index, 0, length)
        handle, spare, first = instance.handle, len(instance.scaled), (0,)
        scales = (spare if _inherit_scales(work, instance, spare, False, a, b) else NONE,)
        call_c(
            c.beagleCalculateEdgeLogLikelihoods,
            (handle, (a,), (b,), first, None, None, first, first, scales, 1, log_part, None, None),
        )
        call_c(c.beagleGetSiteLogLikelihoods, (handle, log_part))
        log_others = work.log_invariable if index == 0 else log_sites
        for pattern in range(len(log_sites)):
            log_sites[pattern] = _log_add(log_part[pattern] + log_share, log_others[pattern])

    result, excluded, observed = 0.0, 0.0, len(work.weights)
    for pattern in range(observed):
        result += work.weights[pattern] * log_sites[pattern]
    for log_site in log_sites[observed:]:
        excluded += math.exp(log_site)
    return -math.inf if excluded >= 1.0 else result - work.conditioned * math.log1p(-excluded)


@subroutine
def _set_matrix(work: Workspace, index: int, matrix: int, length: float) -> float:
    """Give an instance a branch's transition probabilities, and return the smallest of them."""
    process, decays, states = work.process, work.decays, len(work.decays)
    at, smallest = 0, 1.0
    for rate in process.rates[index * work.categories : (index + 1) * work.categories]:
        for k in range(states):
            decays[k] = math.expm1(process.eigenvalues[k] * rate * length)
        for i in range(states):
            for j in range(states):
                entry = 1.0 if i == j else 0.0
                for k in range(states):
                    entry += process.eigenvectors[i, k] * decays[k] * process.inverse[k, j]
                work.matrices[at] = max(entry, 0.0)
                smallest = min(smallest, work.matrices[at])
                at += 1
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
