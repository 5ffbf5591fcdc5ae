"""Builds one thread's state: its arrays, its evaluator's kernels, and the entries of its moves."""

import weakref
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numpy as np
from numba import types

from asmc_bridge.chain.absent_taxa import absent_taxa, without
from asmc_bridge.chain.buffers import Buffers, plan_buffers
from asmc_bridge.chain.costs import operation_cost, update_cost
from asmc_bridge.chain.date_transport import carry_branch_rates, carry_dates
from asmc_bridge.chain.dating import score_dates
from asmc_bridge.chain.layout import read_tree
from asmc_bridge.chain.paging import paged
from asmc_bridge.chain.partials import make_partials
from asmc_bridge.chain.pieces import pieces_of, screening_blocks
from asmc_bridge.chain.selection import Choice, Selection
from asmc_bridge.chain.state import Block, BranchSet, State, Use, ValueScores
from asmc_bridge.chain.subtrees import make_subtrees
from asmc_bridge.chain.tally import EFFECTS
from asmc_bridge.compiled.entry import Entry, compiled_entry, python_entry
from asmc_bridge.compiled.random import Generator
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import PluginError, blame
from asmc_bridge.extension.evaluators import Evaluator, Kernel, Patterns, Process, TreeEvaluator
from asmc_bridge.extension.models import Branches
from asmc_bridge.model.groups import values_read
from asmc_bridge.model.likelihood.patterns import DataBlock
from asmc_bridge.model.likelihood.process import ProcessSpec
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.coordinates import dimension
from asmc_bridge.trees.tree import Tree

_INT, _FLOAT = types.int64, types.float64

# A null pointer, which compiled code follows only when the state is `guided`, or `dated`.
NO_REFERENCE: Any = Entry(0)
_NO_CLOCK: Any = Entry(0)


def make_state(
    posterior: Posterior,
    selection: Selection,
    precision: str,
    errors: list[BaseException],
    whole_trees: bool = True,
) -> State:
    """Exceptions from a plugin's Python code will be added to `errors`.

    Args:
        whole_trees: If not, the kernels can evaluate a tree of any of the taxa.
    """
    taxa, prior = posterior.taxa, posterior.tree_prior
    edges, sets = np.arange(4 * taxa - 6), len(prior.branch_priors)
    blank, clock = posterior.blank(1), posterior.clock
    lengths, values = np.ones((sets, len(edges))), blank.values[0]
    pieces = pieces_of(posterior)
    dependents = _dependents(posterior, [block for block, _ in pieces], len(values))
    state = State(
        taxa=taxa,
        node=np.where(edges < taxa, edges, taxa + (edges - taxa) // 3),
        turn=edges.copy(),
        back=edges.copy(),
        lengths=lengths,
        values=values,
        kept_back=edges.copy(),
        kept_lengths=lengths.copy(),
        kept_values=values.copy(),
        dated=bool(clock),
        dates=blank.dates[0],
        kept_dates=blank.dates[0].copy(),
        clock=clock.rules() if clock else _NO_CLOCK,
        score_dates=_dating_entry(score_dates) if clock else Entry(0),
        carry_dates=_dating_entry(carry_dates, types.boolean) if clock else Entry(0),
        carry_branch_rates=_dating_entry(carry_branch_rates) if clock else Entry(0),
        edited=edges.copy(),
        is_edited=np.zeros_like(edges),
        order=edges.copy(),
        generator=Generator(),
        subtrees=make_subtrees(taxa, sets, prior.topologies),
        blocks=[],
        branch_sets=[_branch_set(posterior, index, row) for index, row in enumerate(lengths)],
        slots=posterior.slots,
        dependents=np.array([block for own in dependents for block in own], np.int64),
        first_dependent=np.cumsum([0, *map(len, dependents)]),
        screening=screening_blocks([operation_cost(piece, precision) for _, piece in pieces]),
        log_topology_prior=prior.log_topology,
        reference=NO_REFERENCE,
        whitened=np.zeros(dimension(posterior.slots)),
        redrawn=np.zeros(dimension(posterior.slots)),
        value_scores=ValueScores(
            prior_values=values.copy(),
            log_priors=np.zeros(len(posterior.slots)),
            reference_values=values.copy(),
            log_terms=np.zeros(len(posterior.groups)),
        ),
        uses=[],
        counts=np.zeros((3, len(selection.choices)), np.int64),
        effects=np.zeros((len(EFFECTS), len(selection.choices)), np.int64),
        cycle=selection.cycle,
        mean_log_ratios=np.zeros(0),
    )
    # Callbacks hold the state weakly, or each would keep its buffers alive until a collection.
    held = weakref.ref(state)
    buffers = plan_buffers(posterior, precision)
    state.blocks = [
        _block(posterior, *piece, held, buffers, precision, errors, whole_trees) for piece in pieces
    ]
    state.uses = [_use(posterior, choice, held, errors) for choice in selection.choices]
    return state


def current_tree(state: State) -> Tree:
    """A copy of the state's tree, with all its branch sets."""
    nodes = 2 * state.taxa - 2
    tree = Tree(np.zeros(nodes, np.int32), np.zeros((len(state.lengths), nodes)))
    read_tree(state, tree.parents, tree.lengths)
    return tree


def _dependents(posterior: Posterior, blocks: list[DataBlock], values: int) -> list[list[int]]:
    """For each value, the blocks that read it."""
    analysis, readers = posterior.analysis, [list[int]() for _ in range(values)]
    read = dict(zip(map(id, analysis.partitions), values_read(analysis), strict=True))
    slices = analysis.slices()
    for index, block in enumerate(blocks):
        own = (i for name in block.parameters for i in range(values)[slices[name]])
        for value in read[id(block.partition)].intersection(own):
            readers[value].append(index)
    return readers


def _branch_set(posterior: Posterior, index: int, lengths: Floats) -> BranchSet:
    prior, entry = posterior.tree_prior.branch_priors[index], Entry(0)
    if prior is not None:
        signature = Branches._numba_type_, _FLOAT[::1]
        entry = compiled_entry(prior.log_density, signature, f"the branch prior {prior.name!r}")
    return BranchSet(
        branches=Branches(taxa=posterior.taxa, lengths=lengths),
        log_density=entry,
        arguments=posterior.tree_prior.arguments[index],
    )


def _block(
    posterior: Posterior,
    block: DataBlock,
    patterns: Patterns,
    held: Callable[[], Any],
    buffers: Buffers,
    precision: str,
    errors: list[BaseException],
    whole_trees: bool,
) -> Block:
    process_spec, evaluator = posterior.process_spec(block), posterior.evaluator
    cost = operation_cost(patterns, precision)
    if isinstance(evaluator, TreeEvaluator):
        entries = _whole_tree_entries(evaluator, block, process_spec.process, held, errors)
    else:
        entries = _kernel_entries(evaluator, patterns, process_spec, buffers, precision)
        if whole_trees and (absent := absent_taxa(patterns)).any():
            shortened = without(absent, entries, 2 * posterior.taxa - 2 + buffers.spare)
            entries, cost = _entries(shortened, "the host"), round(cost * (~absent).mean())
    process_spec.cost = update_cost(patterns, precision)
    workspace, update, combine, across = entries
    return Block(
        partials=make_partials(posterior.taxa, buffers.spare),
        process_spec=process_spec,
        branch_set=block.partition.branch_set,
        workspace=workspace,
        update=update,
        combine=combine,
        across=across,
        cost=cost,
    )


def _kernel_entries(
    evaluator: Evaluator, patterns: Patterns, spec: ProcessSpec, buffers: Buffers, precision: str
) -> tuple[Entry, ...]:
    what = f"the evaluator {evaluator.name!r}"
    taxa, needed = patterns.taxa, 2 * patterns.taxa - 2 + buffers.spare
    with blame(what):
        kernel = evaluator.open(patterns, spec.process, taxa + buffers.slots, precision)
    spec.diagonalises = kernel.needs_eigensystem
    entries = _entries(kernel, what)
    if taxa + buffers.slots < needed:
        return _entries(paged(entries, taxa, needed, buffers.slots), "the host")
    return entries


def _entries(kernel: Kernel, what: str) -> tuple[Entry, ...]:
    workspace = kernel.workspace._numba_type_
    return (
        Entry(kernel.workspace.address, kernel),
        compiled_entry(kernel.update, [workspace], what),
        compiled_entry(kernel.combine, [workspace, _INT, _INT, _FLOAT, _INT, _FLOAT], what),
        compiled_entry(kernel.across, [workspace, _INT, _INT, _FLOAT], what),
    )


def _skip_update(workspace: int) -> None:
    pass


def _skip_combine(
    workspace: int, into: int, a: int, length_a: float, b: int, length_b: float
) -> None:
    pass


def _whole_tree_entries(
    evaluator: TreeEvaluator,
    block: DataBlock,
    process: Process,
    held: Callable[[], Any],
    errors: list[BaseException],
) -> tuple[Entry, ...]:
    """A kernel that ignores its buffers, and evaluates the whole tree whenever it is asked."""
    branch_set = block.partition.branch_set

    def across(*_: float) -> float:
        tree = current_tree(held())
        tree = Tree(tree.parents, tree.lengths[branch_set : branch_set + 1])
        return evaluator.log_likelihood(block.patterns, process, tree)

    return (
        Entry(0),
        compiled_entry(_skip_update, [_INT], "the host"),
        compiled_entry(_skip_combine, [_INT, _INT, _INT, _FLOAT, _INT, _FLOAT], "the host"),
        python_entry(across, [int, int, int, float], errors),
    )


# These two are cached as numba takes milliseconds to hash the type of a state.
@cache
def _dating_entry(function: Callable[..., float], *arguments: Any) -> Entry:
    return compiled_entry(function, [State._numba_type_, *arguments], "the host")


@cache
def _move_entry(function: Callable[..., float], what: str) -> Entry:
    entry = compiled_entry(function, [State._numba_type_, _INT, _FLOAT], what)
    if cast(Any, entry.owner).nopython_signatures[0].return_type == types.none:
        raise PluginError(f"{what} must return a float: its log Hastings ratio")
    return entry


def _use(
    posterior: Posterior, choice: Choice, held: Callable[[], Any], errors: list[BaseException]
) -> Use:
    move, what = choice.move, f"the move {choice.move.name!r}"
    if move.compiled:
        entry = _move_entry(move.function, what)
    else:
        entry = python_entry(
            lambda _, where, step: move.function(held(), where, step), [int, int, float], errors
        )
    memory = choice.make_memory(posterior.analysis)
    return Use(
        function=entry,
        parameter=choice.parameter,
        group=choice.group,
        at_cursor=move.at_cursor,
        memory=memory,
    )
