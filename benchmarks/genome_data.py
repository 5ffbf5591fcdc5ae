"""Alignments like those of phylogenomic studies: uneven subsets, each with a model of its own."""

from pathlib import Path

import numpy as np

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.simulate.alignments import simulate
from asmc_bridge.jobs.simulate.trees import random_tree
from asmc_bridge.trees.tree import Tree

_MEAN_LENGTH, _MISSING = 0.04, 0.15
# The spreads of the logs of the subsets' sizes and rates.
_SIZE_SPREAD, _RATE_SPREAD = 0.6, 0.6
_PRIORS = {"shape": "uniform(0.3,1.5)", "revmat": "dirichlet(3,10,3,2,12,3)"}
_PRIORS["statefreq"] = "dirichlet(20,20,20,20)"


def write_simulated(file: Path, taxa: int, sites: int, subsets: int) -> None:
    """A MrBayes file under GTR+G. If there are several subsets, each lacks some of the taxa."""
    generator, registry = np.random.default_rng(0), Registry()
    tree = random_tree(taxa, generator, registry, mean_length=_MEAN_LENGTH)
    shares = generator.lognormal(0, _SIZE_SPREAD, subsets)
    sizes = np.diff(np.round(sites * np.cumsum([0, *shares]) / shares.sum()).astype(int))
    rows: dict[str, list[str]] = {}
    for size in sizes.tolist():
        own = Tree(tree.parents, tree.lengths * generator.lognormal(0, _RATE_SPREAD))
        made = simulate(own, size, generator, registry, model="GTR+G", priors=_PRIORS)
        for name, row in made.rows.items():
            missing = subsets > 1 and generator.random() < _MISSING
            rows.setdefault(name, []).append("?" * size if missing else row)
    write_partitioned(file, {name: "".join(parts) for name, parts in rows.items()}, sizes.tolist())


def write_partitioned(file: Path, rows: dict[str, str], sizes: list[int]) -> None:
    """Stretches of these sizes, each with its own GTR+G and its own rate."""
    ends = np.cumsum(sizes).tolist()
    names = [f"s{number}" for number in range(1, len(sizes) + 1)]
    lines = [
        "#NEXUS",
        f"begin data; dimensions ntax={len(rows)} nchar={ends[-1]};",
        "format datatype=dna missing=? gap=- interleave=yes; matrix",
        # MrBayes reads no word longer than about 20,000 letters.
        *(
            f"{name} {row[start : start + 10_000]}"
            for start in range(0, ends[-1], 10_000)
            for name, row in rows.items()
        ),
        "; end;",
        "begin mrbayes;",
        *(f"charset {n} = {e - s + 1}-{e};" for n, s, e in zip(names, sizes, ends, strict=True)),
        f"partition subsets = {len(names)}: {', '.join(names)}; set partition=subsets;",
        "lset applyto=(all) nst=6 rates=gamma;",
        "unlink revmat=(all) statefreq=(all) shape=(all); prset ratepr=variable;",
        "end;",
    ]
    file.write_text("\n".join(lines) + "\n")
