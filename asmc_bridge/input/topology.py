"""Puts the outgroup and the constraints that options ask for into an analysis.

## The outgroup and a constraint tree

`--outgroup TAXON` names the one taxon that unrooted trees are written from. It does not change the
model.

`--constraint TREE` names a Newick or NEXUS file with one tree, such as
`((Homo,Pan,Gorilla),Pongo,Lemur_catta);`. Only trees that have all of its groups are then allowed;
its branch lengths are not used. A taxon at its base is in none of the groups, and one that it lacks
may go anywhere. Under a [clock](clocks.md) the tree is read as rooted, so it can also place the
root. Any constraints of a NEXUS file hold as well.
"""

import difflib
import shlex
from dataclasses import replace
from pathlib import Path

from asmc_bridge.analysis.description import Analysis, Constraint, with_warning
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.tree_files import match_taxa, read_tree


def with_outgroup(analysis: Analysis, name: str) -> Analysis:
    (taxon,) = match_taxa([name.strip()], analysis.taxa)
    if taxon is None:
        first = name.partition(",")[0].strip()
        close = difflib.get_close_matches(first, analysis.taxa, n=1)
        problem = "the outgroup is one taxon" if "," in name else f"there is no taxon {name!r}"
        raise InputError(
            problem + (f"; did you mean --outgroup {shlex.quote(close[0])} ?" if close else "")
        )
    analysis = replace(analysis, outgroup=taxon)
    if analysis.tree.clock:
        return with_warning(analysis, "an outgroup does not root a clock tree; --constraint does")
    return analysis


def with_constraint_tree(analysis: Analysis, path: Path) -> Analysis:
    """Every clade of the tree becomes a constraint: a split, or under a clock, a clade.

    If the tree lacks some taxa, they are partial ones, and those taxa may go anywhere.
    """
    (names, tree), location = read_tree(path), Location(str(path))
    taxa = match_taxa(names, analysis.taxa)
    if None in taxa:
        raise InputError(
            f"the tree has a tip {names[taxa.index(None)]!r} that the data lack", location
        )
    rooted, everyone = analysis.tree.clock is not None, frozenset(t for t in taxa if t is not None)
    clades: dict[frozenset[int], frozenset[int]] = {}
    for mask in tree.clades():
        clade = frozenset(t for tip, t in enumerate(taxa) if t is not None and mask >> tip & 1)
        if 1 < len(clade) < len(taxa) - 1 + rooted:
            clades.setdefault(
                everyone - clade if min(everyone) in clade and not rooted else clade, clade
            )
    if not clades:
        return with_warning(
            analysis, f"every tree meets the constraint in {path}, so it is left out"
        )
    added = [
        Constraint(f"clade {n}", c, location=location) for n, c in enumerate(clades.values(), 1)
    ]
    if len(everyone) < len(analysis.taxa):
        partial = (replace(each, excluded=everyone - each.taxa) for each in added)
        backbone = (*analysis.tree.partial_constraints, *partial)
        return replace(analysis, tree=replace(analysis.tree, partial_constraints=backbone))
    constraints = (*analysis.tree.constraints, *added)
    return replace(analysis, tree=replace(analysis.tree, constraints=constraints))
