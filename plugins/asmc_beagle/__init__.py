"""The BEAGLE library as a likelihood evaluator."""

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
