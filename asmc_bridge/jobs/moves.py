"""`moves`: the moves that a run would make.

## Move sets

A move set says which Metropolis-Hastings moves the particles get, and how often. It changes a run's
efficiency, never its posterior.

- `auto` (default): A cycle of local moves, at a cursor that tours the tree. A weight is how often
  the move runs at each step of the tour.
- `paper`: A mixture of the annealed SMC paper's five tree moves. A weight is relative to the
  others.
- `mrbayes`: A mixture, with the default weights and tuning values of MrBayes 3.2.7a. A weight is
  relative to the others.

Under a clock, `paper` takes the moves of `auto`, since the paper lists none. `--moves SET` chooses
a set. `--move near_spr=3` reweights or adds a move, and `--move 'Slider(Pi)=0'` removes one use of
a move. For each move in force, `asmc moves FILE` prints its weight, its share of all weights, its
weight once there is a fitted reference, its first tuning value, and whether that adapts as φ rises.
"""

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
