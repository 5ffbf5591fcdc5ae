"""Lists the nodes of a clock tree that a proposal makes stale, and keeps or undoes their changes.

A node must be marked before anything about it is written.
"""

from asmc_bridge.chain.state import State
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.model.clock.rules import Memo, Survey


@inlined
def mark(memo: Memo, node: int) -> None:
    """Tip 0 is no part of the clock tree, and is passed over."""
    if node and not memo.is_stale[node]:
        memo.is_stale[node], memo.stale[memo.count] = 1, node
        memo.count += 1


@subroutine
def mark_all(memo: Memo) -> None:
    memo.whole = True
    for node in range(len(memo.stale)):
        mark(memo, node)


@inlined
def write(state: State, row: int, node: int, value: float) -> None:
    """Set an age or a rate."""
    mark(state.clock.memo, node)
    state.dates[row, node], state.dates_edited = value, True


@inlined
def _copy_column(new: FloatTable, kept: FloatTable, column: int, keep: bool) -> None:
    for row in range(len(new)):
        new[row, column] = kept[row, column] = new[row, column] if keep else kept[row, column]


@inlined
def _copy_survey(source: Survey, into: Survey, node: int) -> None:
    into.parents[node], into.anchors[node] = source.parents[node], source.anchors[node]
    into.keys[node], into.sizes[node] = source.keys[node], source.sizes[node]
    into.floors[node], into.tip_ages[node] = source.floors[node], source.tip_ages[node]
    for side in range(2):
        into.children[node, side] = source.children[node, side]


@subroutine
def finish(state: State, keep: bool) -> None:
    """Keep or undo every change since the last call."""
    rules, memo = state.clock, state.clock.memo
    source, into = (rules.survey, memo.kept_survey) if keep else (memo.kept_survey, rules.survey)
    for node in memo.stale[: memo.count]:
        memo.is_stale[node] = 0
        _copy_column(state.dates, state.kept_dates, node, keep)
        _copy_column(memo.terms, memo.kept_terms, node, keep)
        _copy_survey(source, into, node)
    for i in range(len(memo.totals)):
        memo.totals[i] = memo.kept_totals[i] = memo.totals[i] if keep else memo.kept_totals[i]
    if memo.whole:
        for column in range(memo.kept_table.shape[1]):
            _copy_column(rules.tree.table, memo.kept_table, column, keep)
    memo.count, memo.whole = 0, False
