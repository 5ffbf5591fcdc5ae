"""`simulate`: an alignment in a folder, with the tree and the parameter values behind it.

## What is simulated

Give `--tree FILE`, a Newick or NEXUS file with one tree that has every branch length, or `--taxa N`
to draw one of [the paper's](paper.md) kinds of tree. Below, *m* is `--mean-length`.

- `nonclock` (default). Topology: uniform and unrooted. Lengths: exponential with mean *m*.
- `clock`. Topology: random pairs of lineages join. Lengths: each wait between joins is exponential
  with mean *m*, whatever the number of lineages. So the root's mean age is *m* × (taxa − 1).
- `relaxed`. Topology: as `clock`. Lengths: those of `clock`, each times a uniform factor between
  0.7 and 1.3.

Under a [codon model](models.md#suffixes-for-site-models), `--sites` counts bases, and `--code`
gives the genetic code. `--model` is any model of DNA or protein, a plugin's too, with any
[suffix](models.md) but `+ASC` and a counted `+F`. The default is JC69. Each parameter is drawn from
its prior, which is a run's default unless `--prior` gives another. A `fixed` prior gives the value
itself. The folder gets these files.

- `alignment.fasta`: The sequences. A blank in a name becomes an underscore.
- `true.nwk`: The tree, with every digit.
- `simulation.json`: `format_version` (1), `seed`, `model`, any genetic `code`, and the `priors` and
  `values` by role.

The same options and `--seed` give the same files. They replace earlier ones only with `--force`.
Gaps, partitions, morphology and restriction data are not simulated.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asmc_bridge.analysis.limits import MAX_BYTES
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.tree_files import read_tree
from asmc_bridge.jobs.simulate.alignments import Simulated, simulate
from asmc_bridge.jobs.simulate.trees import random_tree, taxon_names
from asmc_bridge.output.folder import RECORD, check_vacant, install
from asmc_bridge.settings import fresh_seed
from asmc_bridge.trees.newick import format_newick
from asmc_bridge.trees.tree import Tree

FORMAT_VERSION = 1
_ALIGNMENT, _TREE, _RECORD = FILES = "alignment.fasta", "true.nwk", "simulation.json"


def simulate_into(
    out: Path,
    *,
    sites: int,
    taxa: int | None = None,
    tree: Path | None = None,
    kind: str | None = None,
    mean_length: float | None = None,
    model: str = "JC69",
    code: str | None = None,
    priors: Mapping[str, str] | None = None,
    plugins: Iterable[object] = (),
    seed: int | None = None,
    force: bool = False,
) -> tuple[int, Tree, Simulated]:
    """On the tree in a file, or a random one of so many `taxa`. Returns the seed, tree and data."""
    _check_destination(out, tree, force)
    seed = fresh_seed() if seed is None else seed
    if seed < 0:
        raise InputError(f"seed must be a whole number of at least 0, not {seed}")
    registry, generator = Registry(plugins), np.random.default_rng(seed)
    shape: dict[str, Any] = {"kind": kind, "mean_length": mean_length}
    shape = {name: value for name, value in shape.items() if value is not None}
    if tree is not None:
        if shape:
            raise InputError(
                "--kind and --mean-length are for a random tree; leave them or --tree out"
            )
        names, truth = read_tree(tree)
        _check_size(len(names), sites)
    elif taxa is not None:
        _check_size(taxa, sites)
        names, truth = taxon_names(taxa), random_tree(taxa, generator, registry, **shape)
    else:
        raise InputError("give a number of taxa, or a tree")
    data = simulate(
        truth, sites, generator, registry, model=model, code=code, priors=priors, taxa=names
    )

    record = {
        "format_version": FORMAT_VERSION,
        "seed": seed,
        "model": model,
        "code": data.analysis.partitions[0].code,
        "priors": {each.role: str(each.prior) for each in data.analysis.parameters},
        "values": data.values,
    }
    texts = {
        _ALIGNMENT: data.fasta,
        _TREE: format_newick(truth, names) + "\n",
        _RECORD: json.dumps(record, indent=2) + "\n",
    }
    try:
        install(out, {name: text.encode() for name, text in texts.items()}, force)
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from error
    return seed, truth, data


def _check_destination(out: Path, tree: Path | None, force: bool) -> None:
    if tree and tree.resolve() in {(out / name).resolve() for name in FILES}:
        raise InputError(f"{tree} is the input; choose another place with --out")
    check_vacant(out, FILES, force)
    if (out / RECORD).exists():
        raise InputError(f"{out} holds the result of a run; choose another place with --out")


def _check_size(taxa: int, sites: int) -> None:
    if taxa * sites > MAX_BYTES:
        raise InputError(
            f"{taxa:,} taxa by {sites:,} sites is more than the {MAX_BYTES:,} characters "
            "that a run can read"
        )
