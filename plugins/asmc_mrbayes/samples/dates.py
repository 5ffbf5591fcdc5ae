"""Clock trees as MrBayes writes them: `[&clockrate=0.5] (A:0.1[&B IgrBrlens 0.12],…);`.

A length is a duration times that clock rate, which is 1 if it is left out. Under a relaxed clock,
a comment after it for each set of rates has the branch's length in substitutions.
"""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import STRICT, Analysis, Clock, InputError, Location, Tree
from asmc_bridge.plugin.trees import format_newick, in_time, parse_newick

# Splitting a file into commands drops its comments, so these numbers are marked instead.
_COMMENT = re.compile(r"\[&(?:clockrate\s*=|B\s+[^\s\]]+\s)\s*([\d.][\w.+-]*)\s*\]")
_MARKED = re.compile(r"\0([^\0]*)\0")
_RELAXED_LENGTHS = re.compile(r":[\s\w.+-]*((?:\0[^\0]*\0\s*)+)")
_LENGTH_NAMES = {"cpp": "CppEvents", "tk02": "TK02Brlens", "mixed": "MixedBrlens"}
# How far the tips may be from level, over the tree's height. It allows for five digits.
_ROUNDING = 1e-3


def keep_dates(text: str) -> str:
    """A file's text, in the form whose trees `parse_dated` reads."""
    return _COMMENT.sub("\0\\1\0", text)


def parse_dated(
    text: str, tips: Mapping[str, int], location: Location, level: bool = True
) -> tuple[Tree, float | None]:
    """A tree with ages, and any clock rate. The lengths are NaN, unless a relaxed clock's.

    Args:
        level: All the tips are of age 0. If not, ages are counted from the youngest.
    """
    clock_rate = None
    if marked := _MARKED.match(text):
        clock_rate, text = _clock_rate(marked[1], location), text[marked.end() :]
    tree = parse_newick(_MARKED.sub("", text), tips, location)
    if len(tree.parents) != 2 * tree.taxa - 1:
        raise InputError("under a clock, the tree must be rooted and have no polytomy", location)
    if np.isnan(tree.lengths).any():
        raise InputError("the tree needs a length on every branch to be scored", location)
    counts = [len(_MARKED.findall(marks)) for marks in _RELAXED_LENGTHS.findall(text)]
    if counts and counts != counts[:1] * (len(tree.parents) - 1):
        raise InputError("each branch needs one relaxed length, [&B …], if any has one", location)
    lengths = np.full_like(tree.lengths, np.nan)
    if counts:
        texts = (_with_lengths_of(text, branch_set) for branch_set in range(counts[0]))
        lengths = np.concatenate([parse_newick(own, tips, location).lengths for own in texts])
    heights = level_heights(tree, location) if level else _heights(tree)
    return Tree(tree.parents, lengths, heights / (clock_rate or 1.0)), clock_rate


def completed(tree: Tree, analysis: Analysis, clock_rate: float, height: float | None) -> Tree:
    """With a length for each set of rates, and with ages that are counted from the present.

    Args:
        height: The root's age times the clock rate, if that is known.
    """
    clock, sets = analysis.tree.clock, len(analysis.tree.branch_priors)
    assert clock is not None
    assert tree.ages is not None
    lengths = in_time(tree).lengths * clock_rate if np.isnan(tree.lengths).any() else tree.lengths
    if clock.rates == STRICT or len(lengths) == 1:
        lengths = np.tile(lengths[0], (sets, 1))
    if len(lengths) != sets:
        raise InputError(f"the trees have {len(lengths)} sets of rates, and the analysis {sets}")
    known = dict.fromkeys(range(tree.taxa), 0.0)
    for tip in clock.dated_tips:
        known[tip.taxa[0]] = tip.prior.arguments[0] if tip.prior.name == "fixed" else math.nan
    shifts = [age - tree.ages[tip] for tip, age in known.items() if not math.isnan(age)]
    if not shifts and height is None:
        raise InputError("no tip has a fixed age, so the trees need a .p file with the column TH")
    shift = np.median(shifts) if shifts else (height or 0.0) / clock_rate - tree.ages[-1]
    return Tree(tree.parents, lengths, tree.ages + shift)


def length_names(clock: Clock, tails: Sequence[str]) -> list[str]:
    """MrBayes's for the lengths of each set of rates; none under a strict clock."""
    name = _LENGTH_NAMES.get(clock.rates, "IgrBrlens")
    return [] if clock.rates == STRICT else [name + tail for tail in tails]


def format_dated(
    tree: Tree, labels: Sequence[str], clock_rate: float, relaxed: Sequence[str], digits: int
) -> str:
    """`relaxed` is from `length_names`."""
    spans = (in_time(tree).lengths[0, :-1] * clock_rate).tolist()
    notes = {
        node: f":{span:.{digits}g}"
        + "".join(
            f"[&B {name} {tree.lengths[s, node]:.{digits}g}]" for s, name in enumerate(relaxed)
        )
        for node, span in enumerate(spans)
    }
    bare = Tree(tree.parents, np.full_like(tree.lengths, np.nan))
    return f"[&clockrate={clock_rate:.{digits}g}] {format_newick(bare, labels, annotations=notes)}"


def _with_lengths_of(text: str, branch_set: int) -> str:
    return _RELAXED_LENGTHS.sub(lambda found: f":{_MARKED.findall(found[1])[branch_set]}", text)


def _clock_rate(word: str, location: Location) -> float:
    try:
        rate = float(word)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"expected a clock rate above 0, but found {word[:40]!r}", location)
    return rate


def _heights(tree: Tree) -> NDArray[np.float64]:
    depths = np.zeros(len(tree.parents))
    for node in reversed(range(len(depths) - 1)):
        depths[node] = depths[tree.parents[node]] + tree.lengths[0, node]
    return np.asarray(depths.max() - depths)


def level_heights(tree: Tree, location: Location) -> NDArray[np.float64]:
    """Each is measured along the shorter branch below it, which can least afford rounding."""
    lengths, heights, slack = tree.lengths[0].tolist(), [0.0] * tree.taxa, 0.0
    for children in tree.children()[tree.taxa :]:
        short, long = sorted(children, key=lengths.__getitem__)
        by_short, by_long = heights[short] + lengths[short], heights[long] + lengths[long]
        heights.append(by_short if by_short > heights[long] else by_long)
        slack = max(slack, abs(by_short - by_long))
    if slack > _ROUNDING * heights[-1]:
        raise InputError(
            f"under a clock, all tips must be equally far from the root, but two differ by "
            f"{slack:.3g} in a tree of height {heights[-1]:.3g}",
            location,
        )
    return np.array(heights)
