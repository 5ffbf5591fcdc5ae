"""Moves that edit a whole tree, held as some other library's object.

The function sees the tree from a uniformly random inner node. That node is an auxiliary variable,
and all binary trees have equally many, so a move is valid here whether it was written for
unrooted trees or for trees that hang from a node with three children.
"""

import inspect
import json
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain import verbs
from asmc_bridge.chain.layout import write_tree
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.record import FloatTable, Ints
from asmc_bridge.extension.moves import REJECT, Move, Tuning
from asmc_bridge.trees.rooting import assemble, unroot
from asmc_bridge.trees.tree import Tree

Wrap = Callable[[Tree, Sequence[str], random.Random], Any]
Unwrap = Callable[[Any, Sequence[str]], Tree]


def whole_tree_move(
    function: Callable[..., float],
    wrap: Wrap,
    unwrap: Unwrap,
    *,
    changes: Literal["topology", "lengths"] = "topology",
    name: str | None = None,
    tuning: Tuning | None = None,
) -> Move:
    """Make a move from `function(tree, rng)`, which edits and returns the log Hastings ratio.

    Args:
        function: With a `tuning`, it takes the step as a third argument.
        wrap: `wrap(tree, taxa, rng)` makes the object that `function` edits.
        unwrap: `unwrap(edited, taxa)` reads it back.
    """
    if changes not in ("topology", "lengths"):
        raise ValueError(f"a whole-tree move changes 'topology' or 'lengths', not {changes!r}")
    return Move(
        name or function.__name__,
        WholeTreeProposal(function, wrap, unwrap, changes == "lengths", tuning is not None),
        changes,
        tuning,
        at_cursor=True,
        memory=_encode_taxa,
        description=(inspect.getdoc(function) or "").partition("\n")[0],
    )


@dataclass(frozen=True)
class WholeTreeProposal:
    """The function of such a move. It writes to the state only a tree that it has checked."""

    function: Callable[..., float]
    wrap: Wrap
    unwrap: Unwrap
    keeps_topology: bool
    tuned: bool

    def __call__(self, state: State, edge: int, step: float) -> float:
        taxa = json.loads(state.uses[state.use].memory.astype(np.uint8).tobytes())
        rng = random.Random(verbs.integer(state, 2**52))
        old, active = _view(state, rng), state.active
        edited = self.wrap(Tree(old.parents, old.lengths[active : active + 1]), taxa, rng)
        log_hastings = self.function(edited, rng, *([step] if self.tuned else []))
        if log_hastings is None:
            raise TypeError("it returned None, where a symmetric move returns 0.0")
        if log_hastings == REJECT:
            return REJECT

        new = unroot(self.unwrap(edited, taxa))
        if len(new.parents) != len(old.parents):
            raise ValueError("it left a polytomy, and the tree must be binary")
        if not np.isfinite(new.lengths).all():
            raise ValueError("it left a branch whose length is missing, NaN or infinite")
        if self.keeps_topology and set(new.splits()) != set(old.splits()):
            raise ValueError("it changed the topology, but was made with changes='lengths'")
        lengths = _carry_lengths(old, new, rng) if len(old.lengths) > 1 else new.lengths
        lengths[active] = new.lengths[0]
        write_tree(state, new.parents, lengths)
        return log_hastings if new.lengths[0, :-1].min() > 0 else REJECT


def _encode_taxa(analysis: Analysis) -> Ints:
    """A state knows its taxa only by number, so their names travel in the move's memory."""
    return np.frombuffer(json.dumps(analysis.taxa).encode(), np.uint8).astype(np.int64)


def _view(state: State, rng: random.Random) -> Tree:
    node, turn, back = state.node.tolist(), state.turn.tolist(), state.back.tolist()
    start = rng.randrange(state.taxa, len(back))
    outward = [start, turn[start], turn[turn[start]]]
    children: list[list[int]] = [[] for _ in range(2 * state.taxa - 2)]
    above = [start] * len(children)
    for edge in outward:
        far = back[edge]
        children[node[edge]].append(node[far])
        above[node[far]] = edge
        if far >= state.taxa:
            outward += turn[far], turn[turn[far]]
    tips = {taxon: taxon for taxon in range(state.taxa)}
    return assemble(children, state.lengths[:, above], node[start], tips)


def _carry_lengths(old: Tree, new: Tree, rng: random.Random) -> FloatTable:
    """Lengths on the new tree for the branch sets that the function did not see.

    A split that survives keeps its length, and those of the lost splits are dealt at random to
    the new ones. The reverse deal is as likely, so this adds nothing to the Hastings ratio.
    """
    nodes = {split: node for node, split in enumerate(old.splits())}
    kept = [nodes.pop(split, None) for split in new.splits()]
    lost = list(nodes.values())
    rng.shuffle(lost)
    sources = [lost.pop() if node is None else node for node in kept]
    return np.ascontiguousarray(old.lengths[:, [*sources, -1]])
