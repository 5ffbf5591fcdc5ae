from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.moves import MoveSet, Weighted

WALKS = {"interval": "value_walk", "simplex": "share_walk", "discrete": "choice_jump"}


def choose(analysis, free):
    on_values = [Weighted(WALKS[support.kind], 0.1, p.name) for p, support in free]
    return [Weighted("branch_scale", 2.0), Weighted("near_nni", 1.0), *on_values]


@hookimpl
def asmc_move_sets():
    return [MoveSet("minimal", choose, "mixture")]
