"""The three operations that the host asks for, run over the rate categories."""

from asmc_bridge.plugin.likelihood import Kernel, Patterns, Process, compiled
from asmc_native import any_states, four_states, reduction
from asmc_native.series.kernel import open_series_kernel
from asmc_native.simd import lanes
from asmc_native.transitions import forget_matrices
from asmc_native.workspace import Workspace, make_workspace, run_start

# Past this, the chance of crossing an ordered character's range is lost in an eigensystem's error.
_MOST_ORDERED = 10


def open_kernel(patterns: Patterns, process: Process, buffers: int, precision: str) -> Kernel:
    # Singles would lose the chance of being observable, 1 - P(excluded), on a short tree.
    precision = "double" if patterns.conditioned else precision
    if patterns.ordered and patterns.states > _MOST_ORDERED:
        return open_series_kernel(patterns, process, buffers, "double")
    if patterns.matrices or len(patterns.sequence):
        return open_series_kernel(patterns, process, buffers, precision)
    work = make_workspace(patterns, process, buffers, precision)
    if patterns.states == 4:
        return Kernel(work, _update, _combine_four, _across_four)
    return Kernel(work, _update, _combine_any, _across_any)


@compiled
def _update(work: Workspace) -> None:
    forget_matrices(work)
    if work.classes > work.categories:
        reduction.fill_invariable(work)


@compiled
def _combine_four(
    work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float
) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        four_states.combine(work, at, x, at_a, rate * length_a, y, at_b, rate * length_b)


@compiled
def _combine_any(
    work: Workspace, into: int, a: int, length_a: float, b: int, length_b: float
) -> None:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at, at_a, at_b = run_start(work, into, c), run_start(work, a, c), run_start(work, b, c)
        any_states.combine(work, at, x, at_a, rate * length_a, y, at_b, rate * length_b)


@compiled
def _across_four(work: Workspace, a: int, b: int, length: float) -> float:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at = 2 * lanes(x) * work.tiles * c
        four_states.join(
            work, at, x, run_start(work, a, c), y, run_start(work, b, c), rate * length
        )
    return reduction.log_likelihood(work)


@compiled
def _across_any(work: Workspace, a: int, b: int, length: float) -> float:
    x = work.tips if a < work.taxa else work.partials
    y = work.tips if b < work.taxa else work.partials
    for c, rate in enumerate(work.process.rates):
        at = 2 * lanes(x) * work.tiles * c
        any_states.join(work, at, x, run_start(work, a, c), y, run_start(work, b, c), rate * length)
    return reduction.log_likelihood(work)
