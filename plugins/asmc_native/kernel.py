"""Chooses the kernel for a block."""

from asmc_bridge.plugin.likelihood import Kernel, Patterns, Process
from asmc_native import any_states, four_states
from asmc_native.series.kernel import open_series_kernel
from asmc_native.workspace import make_workspace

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
    own = four_states if patterns.states == 4 else any_states
    return Kernel(work, own.update, own.combine, own.across)
