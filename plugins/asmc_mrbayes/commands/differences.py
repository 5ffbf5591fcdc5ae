"""Warnings for what is read here as it was meant, but otherwise by MrBayes 3.2.7a.

## Where MrBayes misreads a file

These are read as they were meant, so the result is not MrBayes 3.2.7a's. Each gives a warning.

- **The file has a number or a range just before a name, as in `exclude 3 tail`.** MrBayes forgets
  the number. To have the same in both, put names first.
- **The file has a range after another, as in `applyto=(1-2,4-5)`, even in a later command.**
  MrBayes keeps only its start. To have the same in both, write every number out.
- **The file excludes, includes, deletes or restores a name that begins like `all` or `missambig`,
  such as `allele`.** MrBayes reads that word. To have the same in both, rename it.
- **The file has `link shape=(1,2) shape=(4,5)`.** MrBayes keeps only the last. To have the same in
  both, use two commands.
- **The file defines a set twice.** MrBayes keeps the first, or stops. To have the same in both,
  define it once.
- **The file has rows in another order than the `taxlabels`.** MrBayes ignores the rows' names. To
  have the same in both, use one order.
- **The file has `statefreqpr=fixed(empirical)` for protein.** MrBayes miscounts the amino acids. To
  have the same in both, give the numbers.
- **The file has `ratepr=variable` and only one subset.** MrBayes samples a rate for it. To have the
  same in both, use `ratepr=fixed`.
- **The file turns off all the moves of a parameter or of the tree.** MrBayes holds it at its
  starting value. To have the same in both, fix it with `prset`.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from asmc_bridge.plugin import Analysis
from asmc_mrbayes.nexus.sets import Term, Universe
from asmc_mrbayes.nexus.tokens import excerpt

#: The words that these commands try before any name. MrBayes compares only as far as the shorter.
_KEYWORDS = {
    **dict.fromkeys(("exclude", "include"), ("all", "missambig")),
    **dict.fromkeys(("delete", "restore"), ("all",)),
}
#: By role, the moves that MrBayes starts with, and the option that fixes the parameter.
_MOVES = {
    "tratio": (("Dirichlet",), "tratiopr"),
    "shape": (("Multiplier",), "shapepr"),
    "pinvar": (("Slider",), "pinvarpr"),
    "revmat": (("Dirichlet", "Slider"), "revmatpr"),
    "aarevmat": (("Dirichlet", "Slider"), "aarevmatpr"),
    "statefreq": (("Dirichlet", "Slider"), "statefreqpr"),
    "ratemultiplier": (("Dirichlet", "Slider"), "ratepr"),
    "aamodel": (("Uniform",), "aamodelpr"),
    "clockrate": (("Multiplier",), "clockratepr"),
    "igrvar": (("Multiplier",), "igrvarpr"),
    "popsize": (("Multiplier",), "popsizepr"),
    "speciation": (("Multiplier",), "speciationpr"),
    "extinction": (("Slider",), "extinctionpr"),
}
_ON_TOPOLOGY = ("ExtSPR", "ExtTBR", "NNI", "ParsSPR")
_ON_CLADES = ("ExtSprClock", "NNIClock", "ParsSPRClock")
_ON_LENGTHS = ("Multiplier", "Nodeslider", "TLMultiplier")


def in_a_set(command: str, terms: Sequence[Term], universe: Universe) -> Iterator[str]:
    for term, keyword in itertools.product(terms, _KEYWORDS.get(command, ())):
        word = term.text.lower()
        alike = word.startswith(keyword) or keyword.startswith(word)
        if term.kind in ("label", "set") and alike and (term.kind, word) != ("set", "missambig"):
            yield (
                f"MrBayes 3.2.7a reads {excerpt(term.text)} as `{keyword}` in this command, "
                "so its results differ; rename it to have the same in both"
            )
    forgetful = ("set",) if command in ("delete", "restore") else ("set", "label")
    forgotten = {
        index
        for index, (term, following) in enumerate(itertools.pairwise(terms))
        if term.kind == "numbers" and following.kind in forgetful
    }
    if forgotten:
        theirs = universe.members(term for i, term in enumerate(terms) if i not in forgotten)
        if not np.array_equal(theirs, universe.members(terms)):
            lost = ", ".join(terms[index].text for index in sorted(forgotten))
            yield (
                "MrBayes 3.2.7a forgets a number or a range that comes just before a name "
                f"({lost}), so its results differ; put the names first to have the same in both"
            )


def partitions_in(spans: Sequence[tuple[int, ...]], after_comma: bool) -> tuple[set[int], bool]:
    """The numbers that MrBayes takes from a list such as `(1-2,4-5)`, and its next `after_comma`.

    It notes a comma until two plain numbers have had one between them, even from one command to
    the next. While it does, it misses the end of a range, and all that comes after.
    """
    chosen: set[int] = set()
    pending = False
    for index, (first, *last) in enumerate(spans):
        after_comma = not pending if index else after_comma
        chosen.add(first)
        if last and after_comma:
            return chosen, True
        chosen.update(range(first, max([first, *last]) + 1))
        pending = not last
    return chosen, after_comma


def held_by_mrbayes(analysis: Analysis) -> Iterator[str]:
    """With all its moves turned off, a part of the model stays where MrBayes starts it."""
    weights = [(s.name.lower(), s.weight) for s in analysis.move_settings if s.weight is not None]

    def all_off(moves: Sequence[str], *subjects: str) -> bool:
        def spellings(move: str) -> set[str]:
            return {move.lower(), *(f"{move}({subject})".lower() for subject in subjects)}

        return all(
            [w for name, w in weights if name in spellings(move)][-1:] == [0] for move in moves
        )

    tree, held = analysis.tree, {}
    for p in analysis.parameters:
        moves, option = _MOVES.get(p.role, ((), ""))
        if moves and not p.fixed and all_off(moves, p.name, p.name.partition("{")[0]):
            held[p.name] = option
    on_topology = _ON_CLADES if tree.clock else _ON_TOPOLOGY
    if tree.fixed_tree is None and all_off(on_topology, "Tau,V", "Tau"):
        held["the topology"] = "topologypr"
    if tree.branch_priors[0].name != "fixed" and all_off(_ON_LENGTHS, "V"):
        held["the branch lengths"] = "brlenspr"
    for name, option in held.items():
        yield (
            f"with no moves for {name}, MrBayes holds it at its starting value (startvals), but "
            f"here it keeps its prior; to fix it in both, use prset {option}=fixed(...)"
        )
