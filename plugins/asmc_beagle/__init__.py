"""The BEAGLE library as a likelihood evaluator.

## BEAGLE

Install the library: `apt-get install libhmsbeagle-dev` on Debian or Ubuntu. Without it,
`--likelihood beagle` stops with exit status 3 and nothing else is affected. It is tested with
BEAGLE 3.1.2.

The compiled loop calls BEAGLE's C functions directly, with separate instances for each thread.
BEAGLE does the pruning. The plugin supplies the transition matrices, and accounts for invariable
sites and unobservable patterns. It rescales only where a partial could fall below 1e-60. Above 100
taxa, and under the models with suffixes, each rate category has its own instance, and so its own
scale factors.

BEAGLE reads its list of instances without a lock, so the list must not grow while a thread
computes. The plugin reserves room for 255 instances in a process. Threads × blocks of data (× rate
categories, in those cases) should stay below that; on a larger analysis use fewer `--threads`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from asmc_bridge.plugin import hookimpl

if TYPE_CHECKING:
    from asmc_bridge.plugin.likelihood import Evaluator


@hookimpl
def asmc_evaluators() -> list[Evaluator]:
    from asmc_beagle.kernel import open_kernel
    from asmc_bridge.plugin.likelihood import Evaluator

    return [
        Evaluator(
            "beagle",
            open_kernel,
            description="The BEAGLE library, on the CPU.",
            weighs_rates=True,
            mixes_matrices=True,
            chains_rates=True,
        )
    ]
