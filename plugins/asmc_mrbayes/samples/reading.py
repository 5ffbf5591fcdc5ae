"""Pairs the trees of `.t` files with the rows of a `.p` file."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.plugin import Analysis, InputError, Location, Tree
from asmc_bridge.plugin.formats import Draw, SampleReader, read_text
from asmc_mrbayes.commands.parameters import LONE_MULTIPLIER
from asmc_mrbayes.samples.coordinates import Coordinates
from asmc_mrbayes.samples.dates import completed
from asmc_mrbayes.samples.trees import NamedTree, read_trees, recognises

_GENERATION = re.compile(r"(?:gen|rep|state)[._]([0-9]+)", re.IGNORECASE)
# Columns that hold parameters of a model, as opposed to summaries and per-site reports.
_PARAMETER = re.compile(
    r"""(kappa|alpha|pinvar|aamodel|gtrsubmodel|m|pi\((?![-N+1-3]\)).*\)|r\(.<->.\)|clockrate|popsize|growthRate
    |omega|sigma|rho|s\(o\w+->o\w+\)|alpha_symdir
    |(net_speciation|relative_extinction|relative_fossilization)(_[0-9]+)?
    |(igr|tk02|mixed)var|cppRate)(\{.*\})?""",
    re.VERBOSE,
)

_Row = tuple[dict[str, float], Location]


def _read(
    analysis: Analysis, tree_files: Sequence[Path], parameter_file: Path | None
) -> list[Draw]:
    clock = analysis.tree.clock
    dated, level = clock is not None, not (clock and clock.dated_tips)
    files = [read_trees(path, analysis.taxa, dated, level) for path in tree_files]
    sets = len(analysis.tree.branch_priors)
    # A run that was stopped may have written one more tree to some files than to others.
    groups = zip(*files, strict=False)
    trees = [group[0].tree if dated else _join(group, sets) for group in groups]
    generations = [_GENERATION.fullmatch(named.name) for named in files[0][: len(trees)]]
    labels = [found[1] if found else str(n) for n, found in enumerate(generations, 1)]
    coordinates = Coordinates(analysis)

    def draw(
        label: str, tree: Tree, values: NDArray[np.float64], height: float | None = None
    ) -> Draw:
        tree = completed(tree, analysis, coordinates.clock_rate(values), height) if dated else tree
        return Draw(label, tree, values, coordinates.log_jacobian(values))

    if parameter_file is None:
        starts = (coordinates.starting_values(named.clock_rate) for named in files[0])
        return [draw(*given) for given in zip(labels, trees, starts, strict=False)]

    rows = _read_rows(parameter_file)
    if not dated and any(name.partition("{")[0] == "TH" for name in rows[0][0]):
        raise InputError(
            "these are samples of clock trees, and the analysis has no clock",
            Location(str(parameter_file)),
        )
    row_labels = [f"{row['Gen']:.0f}" for row, _ in rows]
    if all(generations) and len(set(labels)) == len(labels):
        by_label = dict(zip(labels, trees, strict=True))
        paired = [by_label.get(label) for label in row_labels]
        if not any(paired):
            raise InputError(f"{tree_files[0]} and {parameter_file} have no generation in common")
    elif len(trees) == len(rows):
        paired = list(trees)
    else:
        raise InputError(
            f"{tree_files[0]} has {len(trees)} trees and {parameter_file} has {len(rows)} rows; "
            "unless each tree is named for its own generation, they must be as many"
        )

    draws, lone = [], _lone_multipliers(analysis)
    for label, tree, (row, location) in zip(row_labels, paired, rows, strict=True):
        try:
            values = coordinates.from_row(row)
        except InputError as error:
            raise InputError(error.message, location) from None
        if tree is not None:
            drawn = draw(label, tree, values, row.get("TH", row.get("TH{all}")))
            multipliers = tuple(row.get(name, 1.0) for name in lone)
            if min(multipliers, default=1.0) <= 0:
                raise InputError("a rate multiplier must be positive", location)
            draws.append(replace(drawn, multipliers=multipliers))
    expected = {*coordinates.to_row(values), *lone}
    if extra := [
        name for name in rows[0][0] if _PARAMETER.fullmatch(name) and name not in expected
    ]:
        raise InputError(
            f"the column {extra[0]} is not a free parameter of the analysis: "
            "these samples come from another model",
            Location(str(parameter_file)),
        )
    return draws


def _lone_multipliers(analysis: Analysis) -> list[str]:
    """If only MrBayes has a rate for some partitions, the column of each; "" for the others."""
    if not any(warning.endswith(LONE_MULTIPLIER) for warning in analysis.warnings):
        return []
    return [
        "" if "ratemultiplier" in partition.parameters else f"m{{{number}}}"
        for number, partition in enumerate(analysis.partitions, 1)
    ]


def _join(group: Sequence[NamedTree], sets: int) -> Tree:
    """One tree with a set of lengths from each of the group, or the same lengths in every set."""
    first = group[0].tree
    splits = first.splits()
    lengths = np.zeros((len(group), len(first.parents)))
    for row, (_, tree, location, _) in zip(lengths, group, strict=True):
        if np.isnan(tree.lengths).any():
            raise InputError("the tree needs a length on every branch to be scored", location)
        by_split = dict(zip(tree.splits(), tree.lengths[0].tolist(), strict=False))
        if by_split.keys() != set(splits):
            raise InputError(f"the tree's topology is not that at {group[0].location}", location)
        row[:-1] = [by_split[split] for split in splits]
    return Tree(first.parents, np.broadcast_to(lengths, (sets, len(first.parents))).copy())


def _read_rows(path: Path) -> list[_Row]:
    text = read_text(path)
    lines = [
        (line.split(), Location(str(path), number))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(("[", "#"))
    ]
    if not lines or lines[0][0][0] != "Gen":
        raise InputError(
            "expected a MrBayes .p file, whose first column is Gen", Location(str(path))
        )
    (header, _), *body = lines
    if body and not text.endswith("\n") and _is_cut_short(body[-1][0], lines[-2][0]):
        body.pop()
    if not body:
        raise InputError("the file holds no complete row", Location(str(path)))
    if len(body[0][0]) < len(header):  # MrBayes names this column even where it has no value
        header = [name for name in header if not name.startswith("alpha_symdir")]
    rows = []
    for words, location in body:
        if len(words) != len(header):
            raise InputError(f"the row has {len(words)} values for {len(header)} columns", location)
        cells = zip(header, words, strict=True)
        rows.append(({name: _number(word, name, location) for name, word in cells}, location))
    return rows


def _is_cut_short(last: Sequence[str], previous: Sequence[str]) -> bool:
    """A number that has lost its end still looks like one, but not like that in the row above."""
    exponent = re.compile(r"[eE][+-][0-9]{2,3}$")
    lost_its_end = exponent.search(previous[-1]) and not exponent.search(last[-1])
    return len(last) < len(previous) or bool(lost_its_end)


def _number(word: str, column: str, location: Location) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    # The scores are not used, and MrBayes can write them as infinite.
    if not math.isfinite(number) and column not in ("LnL", "LnPr"):
        raise InputError(f"expected a number for {column}, but found {word[:40]!r}", location)
    return number


SAMPLE_READER = SampleReader("mrbayes", recognises, _read)
