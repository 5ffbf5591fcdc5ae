"""Lists a tree's branches about a subtree that is to be pruned.

First come the subtree's, and then those of the rest as two sides, `left` and `right`, of one
branch. Each part is listed parents first, in rows of `COLUMNS` integers.
"""

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m

# BRANCH is an edge, or in a clock tree a node. TAXON is INNER unless the branch ends in a tip, and
# then CHILDREN is the place of the first of two. A BARRED branch is never chosen. The rest are for
# `regrafts`: where the Fitch sets start for what lies BELOW and ABOVE the branch, and its COST.
BRANCH, TAXON, CHILDREN, BARRED, BELOW, ABOVE, COST = range(7)
COLUMNS = 7
INNER = -1


@m.subroutine
def _list_edges(state: m.State, listed: m.Ints, start: int, edge: int) -> int:
    """List `edge` and all beyond it from `start` on. Returns where they end."""
    listed[start + BRANCH] = edge
    at, end = start, start + COLUMNS
    while at < end:
        beyond = m.reverse(state, listed[at + BRANCH])
        listed[at + TAXON], listed[at + CHILDREN], listed[at + BARRED] = INNER, end, False
        if m.leaves_tip(state, beyond):
            listed[at + TAXON] = m.taxon(state, beyond)
        else:
            listed[end + BRANCH], listed[end + COLUMNS + BRANCH] = m.others(state, beyond)
            end += 2 * COLUMNS
        at += COLUMNS
    return end


@m.subroutine
def list_unrooted(
    state: m.State, listed: m.Ints, edge: int, ahead: int, behind: int
) -> tuple[int, int]:
    """List a tree about the node that the three edges leave. Returns `left` and `right`.

    Once the subtree beyond `edge` is pruned, those two are one branch. `left` stands for it.
    """
    left = _list_edges(state, listed, 0, edge)
    right = _list_edges(state, listed, left, ahead)
    _list_edges(state, listed, right, behind)
    listed[right + BARRED] = True
    return left, right


@m.subroutine
def _list_nodes(state: m.State, listed: m.Ints, start: int, top: int, pruned: int) -> int:
    """List a clade. The pruned node's parent is skipped, and younger branches are barred."""
    listed[start + BRANCH] = top
    at, end = start, start + COLUMNS
    while at < end:
        node = listed[at + BRANCH]
        listed[at + BARRED] = c.age(state, c.parent(state, node)) <= c.age(state, pruned)
        if node == c.parent(state, pruned):
            node = listed[at + BRANCH] = c.sibling(state, pruned)
        listed[at + TAXON], listed[at + CHILDREN] = node, end
        if not c.is_tip(state, node):
            listed[at + TAXON] = INNER
            listed[end + BRANCH], listed[end + COLUMNS + BRANCH] = c.children(state, node)
            end += 2 * COLUMNS
        at += COLUMNS
    return end


@m.subroutine
def list_dated(state: m.State, listed: m.Ints, node: int) -> tuple[int, int, int]:
    """List a clock tree about a node below the root's children.

    Returns `left`, `right`, and the place of the branch that the node hangs from.
    """
    a, b = c.children(state, c.root(state))
    origin = left = _list_nodes(state, listed, 0, node, node)
    right = _list_nodes(state, listed, left, a, node)
    _list_nodes(state, listed, right, b, node)
    sibling = c.sibling(state, node)
    while listed[origin + BRANCH] != sibling:
        origin += COLUMNS
    return left, right, origin
