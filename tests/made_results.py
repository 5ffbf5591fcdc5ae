"""Samples and results made up without running the sampler."""

import numpy as np

from asmc_bridge.analysis.description import Analysis, Distribution, Parameter, Partition, TreeModel
from asmc_bridge.result import MoveRecord, Result, TraceRow
from asmc_bridge.result.sample import Sample
from asmc_bridge.settings import Settings

AWKWARD = ("Homo sapiens", "Pan_paniscus", "O'Hara's", "=cmd|x", "a(b):c,[d];", "2", "Ñandú", "-1")


def random_parents(taxa, generator, noise=1.0):
    """Join neighbours in a row of taxa; the less noise, the more alike the trees."""
    parents = np.full(2 * taxa - 2, 2 * taxa - 3, dtype=np.int32)
    row = list(range(1, taxa))
    for node in range(taxa, 2 * taxa - 3):
        place = generator.integers(len(row) - 1) if generator.random() < noise else 0
        parents[row[place : place + 2]] = node
        row[place : place + 2] = [node]
    parents[-1] = -1
    return parents


def make_sample(taxa=8, particles=120, islands=4, branch_sets=1, noise=0.3, seed=1):
    generator = np.random.default_rng(seed)
    lengths = generator.exponential(0.1, (particles, branch_sets, 2 * taxa - 2))
    lengths[:, :, -1] = 0
    return Sample(
        parents=np.array([random_parents(taxa, generator, noise) for _ in range(particles)]),
        lengths=lengths,
        values=np.column_stack(
            [generator.gamma(4, size=particles), generator.dirichlet([9] * 4, particles)]
        ),
        log_likelihood=generator.normal(-500, 3, particles),
        log_prior=generator.normal(5, 3, particles),
        weights=generator.dirichlet(np.ones(particles)),
        islands=np.arange(particles) % islands,
    )


def make_partition(name="all", taxa=8, sites=30, **changes):
    states = np.random.default_rng(2).integers(4, size=(taxa, sites))
    fields = {"datatype": "dna", "model": "JC69", "columns": np.arange(1, sites + 1)} | changes
    return Partition(name=name, characters=(1 << states).astype(np.uint32), **fields)


def make_result(sample=None, taxa=AWKWARD, warnings=(), standard_error=0.04, **analysis):
    sample = make_sample(len(taxa)) if sample is None else sample
    roles = {"tratio": "Tratio", "statefreq": "Pi"}
    defaults = {
        "partitions": (make_partition(taxa=len(taxa), model="HKY", parameters=roles),),
        "parameters": (
            Parameter("Tratio", "tratio", 1, Distribution("betaprime", (1.0, 1.0))),
            Parameter("Pi", "statefreq", 4, Distribution("dirichlet", (1.0,) * 4)),
        ),
        "tree": TreeModel((Distribution("exponential", (10.0,)),) * sample.lengths.shape[1]),
    }
    return Result(
        analysis=Analysis(name="made", taxa=taxa, **(defaults | analysis)),
        settings=Settings(seed=7),
        method="asmc",
        log_marginal_likelihood=-512.3456,
        standard_error=standard_error,
        island_log_evidence=(-512.3, -np.inf),
        sample=sample,
        proposals=np.int64(1_234_567),
        seconds=12.34,
        precision="double",
        warnings=warnings,
        trace=(TraceRow("island", 0, 1, 0.25, 0.9, np.True_, -130.5),),
        moves=(MoveRecord("NNI", 1.0, 100, 20),),
        versions={"asmc-bridge": "0.1.0"},
    )
