import time

import numpy as np

from asmc_bridge.plugin import Tree, hookimpl
from asmc_bridge.plugin.formats import Draw
from asmc_bridge.plugin.programs import Program, ProgramRun


def run(analysis, budget, seed):
    """A baseline that ignores the data: a ladder with random lengths, for JC69."""
    started, taxa = time.perf_counter(), len(analysis.taxa)
    inner = np.arange(taxa, 2 * taxa - 2)
    parents = np.array([inner[-1], inner[0], *inner, *inner[1:], -1], np.int32)
    lengths = np.random.default_rng(seed).exponential(0.1, (100, 1, len(parents)))
    draws = [Draw(str(n), Tree(parents, each), np.empty(0)) for n, each in enumerate(lengths)]
    return ProgramRun(chains=[draws], proposals=len(draws), seconds=time.perf_counter() - started)


@hookimpl
def asmc_programs():
    return [Program("ladder", run)]
