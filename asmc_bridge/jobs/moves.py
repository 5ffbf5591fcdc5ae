"""`moves`: the moves that a run would make."""

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.selection import Selection, select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.model.parameters import free_parameters


def moves_in_force(options: AnalysisOptions) -> list[tuple[Analysis, Selection]]:
    registry = Registry(options.plugin)
    return [
        (analysis, select_moves(analysis, free_parameters(analysis, registry), registry))
        for analysis in options.load(registry)
    ]
