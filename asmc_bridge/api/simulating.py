"""Simulating an alignment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.api.analysis import shown
from asmc_bridge.api.arguments import FilePath, checked
from asmc_bridge.errors import InputError
from asmc_bridge.jobs.simulate.files import simulate_into
from asmc_bridge.trees.newick import format_newick


@dataclass(frozen=True, eq=False)
class Simulation:
    """An alignment and the truth behind it.

    Attributes:
        analysis: The alignment, with the model and the priors that it was drawn from.
        values: The parameter values that were used, by role.
    """

    analysis: Analysis
    fasta: str = field(repr=False)
    newick: str = field(repr=False)
    values: dict[str, list[float]]
    seed: int


@checked
def simulate(
    *,
    sites: int,
    taxa: int | None = None,
    tree: FilePath | None = None,
    kind: Literal["nonclock", "clock", "relaxed"] | None = None,
    mean_length: float | None = None,
    model: str = "JC69",
    priors: Mapping[str, str] | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    force: bool = False,
    plugins: Iterable[object] = (),
    code: str | None = None,
) -> Simulation:
    """On the tree in a file, or a random one of so many `taxa`, as `asmc simulate` does.

    Args:
        out: A folder for the command's files. By default, none is kept.
    """
    if taxa is not None and tree is not None:
        raise InputError("give a number of taxa or a tree, not both")
    with TemporaryDirectory(prefix="asmc-") as scratch:
        seed, truth, data = simulate_into(
            Path(scratch if out is None else out),
            sites=sites,
            taxa=taxa,
            tree=None if tree is None else Path(tree),
            kind=kind,
            mean_length=mean_length,
            model=model,
            code=code,
            priors=priors,
            plugins=plugins,
            seed=seed,
            force=force,
        )
    newick = format_newick(truth, data.analysis.taxa)
    return Simulation(shown(data.analysis), data.fasta, newick, data.values, seed)
