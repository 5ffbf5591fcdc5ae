"""The plugin API for moves: the decorator, move sets, and the verbs that edit a state.

## Moves

A move is a function `(state, where, step)`, decorated with `move`. It edits `state` and returns the
log Hastings ratio, `log q(old | new) - log q(new | old)` plus any log Jacobian. `REJECT` proposes
nothing and undoes any edits. Priors are densities of branch lengths, or on a clock tree of ages and
branch rates; of parameter values as they are; and on a simplex of all values but the last. A move's
`changes` is one of these.

- `topology` may edit the topology and lengths. `where` is a uniformly random edge.
- `lengths` may edit lengths. `where` is a uniformly random edge.
- `clades` may edit the topology, ages and rates. `where` is a uniformly random node of a [clock
  tree](#asmc_bridgepluginclocks).
- `ages` may edit ages, and rates if the clock is relaxed. `where` is the same.
- `rates` may edit rates and ages. `where` is the same. The move is used only under a relaxed clock.
- `interval`, `simplex`, `discrete` may edit that parameter. `where` is a free parameter with that
  support. The move is used once for each.
- `parameters` may edit all continuous parameters, through `redraw_values`. `where` is an edge.

A move on `topology` or `lengths` is never used on a clock tree, and one on `clades`, `ages` or
`rates` never on an unrooted tree.

A move runs once it has a weight: `--move NAME=WEIGHT`, `move_weights={NAME: WEIGHT}`,
`propset NAME$prob=WEIGHT;` in a MrBayes block, or a [move set](#asmc_move_sets). Under `auto` a
weight is the number of runs at each step of the tour; under `paper` and `mrbayes` it is relative to
the others.

Moves named `Slider.simplex` and `Slider.interval` both answer to `Slider`. A seed gives the same
result whether or not a move is compiled.

## Verbs

A *verb* is a function that reads or edits the state, which it takes first. Take all randomness from
`uniform`, `integer`, `normal` and `gamma`. The verbs `fitted_length` and `redraw_values` are for
moves with `needs_reference`. An edge is a branch with a direction, named by an integer: it leaves
one node and points at the subtree beyond the other. It stays with the node that it leaves when the
tree is rearranged. Its number means nothing. With unlinked branch lengths, the host picks one set
at random for each proposal, and the verbs on lengths see that set.

## Compiled moves

A compiled move may use numbers, tuples, loops, `math`, the verbs, and [what else numba
supports](https://numba.readthedocs.io/en/stable/reference/pysupported.html). It must return a float
on every path. Decorate a function that it calls with `@m.subroutine`; a subroutine cannot allocate
arrays, so use `memory`. Array indices are not checked.

The code is cached on disk, keyed by the contents of its file and of all that the file imports, so
an edit to any of them recompiles it. Globals are frozen at compilation: a constant read from the
environment or from a data file is not part of the key. A closure, or a function defined in a
notebook, is compiled in every process.
"""

from asmc_bridge.chain.guidance import fitted_length, redraw_values
from asmc_bridge.chain.state import State
from asmc_bridge.chain.verbs import (
    bounds,
    edge_count,
    gamma,
    integer,
    leaves_tip,
    length,
    memory,
    normal,
    others,
    regraft,
    reverse,
    scale_lengths,
    set_length,
    set_value,
    size,
    swap,
    taxon,
    taxon_count,
    uniform,
    value,
)
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Ints
from asmc_bridge.extension.models import Support
from asmc_bridge.extension.moves import REJECT, Move, MoveSet, Tuning, Weighted, move

__all__ = [
    "REJECT",
    "Ints",
    "Move",
    "MoveSet",
    "State",
    "Support",
    "Tuning",
    "Weighted",
    "bounds",
    "edge_count",
    "fitted_length",
    "gamma",
    "integer",
    "leaves_tip",
    "length",
    "memory",
    "move",
    "normal",
    "others",
    "redraw_values",
    "regraft",
    "reverse",
    "scale_lengths",
    "set_length",
    "set_value",
    "size",
    "subroutine",
    "swap",
    "taxon",
    "taxon_count",
    "uniform",
    "value",
]
