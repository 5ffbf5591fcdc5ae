"""The native likelihood, in numba with explicit vectors, and its plain numpy twin."""

from __future__ import annotations

from typing import TYPE_CHECKING

from asmc_bridge.plugin import hookimpl

if TYPE_CHECKING:
    from asmc_bridge.plugin.likelihood import Evaluator, TreeEvaluator


@hookimpl
def asmc_evaluators() -> list[Evaluator | TreeEvaluator]:
    from asmc_bridge.plugin.likelihood import Evaluator, TreeEvaluator, twin_log_likelihood
    from asmc_native.kernel import open_kernel

    return [
        Evaluator(
            "native",
            open_kernel,
            ("single", "double"),
            description="Vectorised and incremental.",
            weighs_rates=True,
            mixes_matrices=True,
            chains_rates=True,
        ),
        TreeEvaluator(
            "numpy",
            twin_log_likelihood,
            description="Plain numpy; slow, for checking.",
            weighs_rates=True,
            mixes_matrices=True,
            chains_rates=True,
        ),
    ]
