"""Three samples of a clock prior that share no code path: exact draws, moves, and MrBayes's.

A sample is summed up as the mean of each statistic and its standard error. That comes from the
spread between batches: groups of draws, separate chains, or stretches of MrBayes's one chain.
A default run checks the prior's constant too: with no data, log Z is 0.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import asmc_bridge
from asmc_bridge.analysis.description import STRICT, Analysis
from asmc_bridge.chain import mover
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.trees.tree import Tree
from benchmarks import common, mrbayes
from benchmarks.common import Row

Floats = NDArray[np.float64]
Means = dict[str, tuple[float, float]]

TAXA, BATCHES = 8, 40
_MRBAYES_SAMPLES, _MOVES_BETWEEN_SAMPLES = 50 * BATCHES, 200
_BURN_IN = 0.2

_CLADES = (
    "constraint a = 1-3; constraint b = 1-5; constraint c = 6 7; "
    "prset topologypr=constraints(a,b,c);"
)
_UNIFORM, _BIRTH_DEATH, _COALESCENT = (
    f"prset brlenspr=clock:{ages}" for ages in ("uniform", "birthdeath", "coalescence")
)
# Under a coalescent, MrBayes's move on the clock rate lacks a Jacobian, which divides its prior
# by the rate to the power `TAXA - 1`. For a lognormal prior, a higher mean undoes that exactly.
_CORRECTED = "coalescent, free rate, corrected for mb"
_CORRECTION = f"prset clockratepr=lognormal({-1 + (TAXA - 1) * 0.3**2:g},0.3);"
PRIORS = {
    "uniform": f"{_UNIFORM};",
    "uniform, fixed root, free rate": f"{_UNIFORM} treeagepr=fixed(3) clockratepr=gamma(3,20);",
    "uniform, free rate": f"{_UNIFORM} treeagepr=uniform(1,4) clockratepr=lognormal(-2,0.5);",
    "uniform, constraints": f"{_UNIFORM} treeagepr=offsetexponential(0.5,1); {_CLADES}",
    "birth-death": f"{_BIRTH_DEATH};",
    "birth-death, half sampled, free rate": (
        f"{_BIRTH_DEATH} sampleprob=0.5 speciationpr=uniform(0.1,2) extinctionpr=beta(2,3) "
        "treeagepr=lognormal(2,1) clockratepr=normal(0.2,0.1);"
    ),
    "birth-death, fixed root, constraints": f"{_BIRTH_DEATH} treeagepr=fixed(2); {_CLADES}",
    "coalescent": f"{_COALESCENT};",
    "coalescent, haploid, constraints": (
        f"lset ploidy=haploid; {_COALESCENT} popsizepr=lognormal(0,0.5) clockratepr=fixed(0.1);"
        + _CLADES
    ),
    "coalescent, free rate": f"{_COALESCENT} clockratepr=lognormal(-1,0.3);",
    _CORRECTED: f"{_COALESCENT} clockratepr=lognormal(-1,0.3);",
    "igr": f"{_UNIFORM} clockvarpr=igr;",
    "igr, birth-death, free rate": (
        f"{_BIRTH_DEATH} clockvarpr=igr igrvarpr=uniform(0.01,0.2) clockratepr=exponential(2);"
    ),
}


def nexus(commands: str) -> str:
    """A file whose data are all missing."""
    rows = "\n".join(f"t{taxon} ??" for taxon in range(TAXA))
    return (
        f"#NEXUS\nbegin data;\ndimensions ntax={TAXA} nchar=2;\nformat datatype=dna missing=?;\n"
        f"matrix\n{rows}\n;\nend;\n"
        f"begin mrbayes;\nprset statefreqpr=fixed(equal);\n{commands}\nend;\n"
    )


def load(commands: str) -> Analysis:
    with common.scratch() as folder:
        (folder / "prior.nex").write_text(nexus(commands))
        return asmc_bridge.load(folder / "prior.nex")


def by_draws(analysis: Analysis, count: int) -> Means:
    chain = _mover(analysis)
    particles = chain.posterior.draw_from_prior(count, np.random.default_rng(1))
    chain.evaluate(particles, mover.Path())
    return _of_particles(analysis, particles)


def by_moves(analysis: Analysis, move_set: str, moves: int) -> Means:
    """Each chain starts at an exact draw, and gets its share of the moves."""
    chain = _mover(replace(analysis, move_set=move_set))
    particles, visited = chain.posterior.draw_from_prior(BATCHES, np.random.default_rng(2)), []
    # Nothing is tuned here, and MrBayes's first steps are far too timid for a prior.
    steps = np.array(
        [
            min(max(c.tuning.initial, 1.0), c.tuning.high)
            if c.tuning and c.tuning.acceptance
            else step
            for c, step in zip(chain.selection.choices, chain.initial_steps, strict=True)
        ]
    )
    for key in range(moves // (BATCHES * _MOVES_BETWEEN_SAMPLES)):
        chain.move(particles, mover.Path(), 0.0, _MOVES_BETWEEN_SAMPLES, steps, key)
        visited.append(particles.copy())
    kept = Particles.join(visited[round(_BURN_IN * len(visited)) :])
    by_chain = np.argsort(np.arange(len(kept)) % BATCHES, kind="stable")
    return _of_particles(analysis, kept.take(by_chain))


def by_mrbayes(commands: str, generations: int) -> Means:
    analysis = load(commands)
    trees, values = mrbayes_sample(analysis, nexus(commands), generations, "data=no")
    return means(statistics(analysis, trees, values))


def mrbayes_sample(
    analysis: Analysis, text: str, generations: int, options: str = ""
) -> tuple[list[Tree], Floats]:
    """The trees and values of one chain, after burn-in."""
    spacing = generations // _MRBAYES_SAMPLES
    command = f"set precision=15; mcmc nruns=1 nchains=1 samplefreq={spacing} {options}"
    with common.scratch() as folder:
        mrbayes.run(folder, text, command, generations)
        (run,) = mrbayes.runs(folder, analysis)
    draws = run.draws[-round((1 - _BURN_IN) * _MRBAYES_SAMPLES) :]
    return [draw.tree for draw in draws], np.array([draw.values for draw in draws])


def statistics(analysis: Analysis, trees: list[Tree], values: Floats) -> dict[str, Floats]:
    clock, taxa, slices = analysis.tree.clock, len(analysis.taxa), analysis.slices()
    assert clock is not None
    parents, ages = np.array([t.parents[:-1] for t in trees]), np.array([t.ages for t in trees])
    lengths = np.array([tree.lengths[0, :-1] for tree in trees])
    paired = parents[:, :taxa, None] == parents[:, None, :taxa]
    found = {
        "root age": ages[:, -1],
        "log root age": np.log(ages[:, -1]),
        "mean relative age": ages[:, taxa:-1].mean(axis=1) / ages[:, -1],
        "log tree length": np.log(lengths.sum(axis=1)),
        "cherries": (paired.sum(axis=(1, 2)) - taxa) / 2,
        "first two taxa paired": paired[:, 0, 1],
        "a tip at the root": (parents[:, :taxa] == parents.shape[1]).any(axis=1),
    }
    for name in clock.parameters.values():
        found[f"log {name}"] = np.log(values[:, slices[name].start])
    if clock.rates != STRICT:
        durations = np.take_along_axis(ages, parents, axis=1) - ages[:, :-1]
        rates = lengths / (durations * values[:, slices[clock.parameters["clockrate"]]])
        found["mean log rate"] = np.log(rates).mean(axis=1)
        found["log of the least rate"] = np.log(rates).min(axis=1)
    return found


def means(found: dict[str, Floats]) -> Means:
    batches = {name: values.reshape(BATCHES, -1).mean(axis=1) for name, values in found.items()}
    return {
        name: (float(own.mean()), float(own.std(ddof=1)) / math.sqrt(BATCHES))
        for name, own in batches.items()
    }


def largest_gap(first: Means, second: Means) -> tuple[float, str]:
    """In standard errors, and the statistic that has it. Fixed values may differ by rounding."""
    return max(
        (abs(mean - second[name][0]) / math.hypot(error, second[name][1], 1e-6), name)
        for name, (mean, error) in first.items()
    )


def _mover(analysis: Analysis) -> mover.Mover:
    registry = Registry()
    posterior = Posterior(analysis, registry)
    selection = select_moves(analysis, posterior.free, registry)
    return mover.Mover(posterior, selection, "double", Workers(1))


def _of_particles(analysis: Analysis, particles: Particles) -> Means:
    count = len(particles)
    sample = particles.sample(np.full(count, 1 / count), np.zeros(count, np.int64))
    return means(statistics(analysis, list(map(sample.tree, range(count))), sample.values))


def measure(task: Row) -> Row:
    commands, scale = PRIORS[task["case"]], task["scale"]
    analysis, correction = load(commands), _CORRECTION * (task["case"] == _CORRECTED)
    result = asmc_bridge.run(analysis, seed=1, threads=1, tolerance=0.05)
    return {
        "draws": by_draws(analysis, 500 * BATCHES),
        "auto": by_moves(analysis, "auto", round(scale * 400_000)),
        "mrbayes": by_moves(analysis, "mrbayes", round(scale * 400_000)),
        "mb": by_mrbayes(commands + correction, round(scale * 1_000_000)),
        "log_z": result.log_marginal_likelihood,
        "error": result.standard_error,
        "warnings": list(result.warnings),
    }


def line(row: Row) -> Row:
    gaps = {way: largest_gap(row["draws"], row[way]) for way in ("auto", "mrbayes", "mb")}
    return {
        "Prior": row["case"],
        "Root age": "{:.3f} ± {:.3f}".format(*row["draws"]["root age"]),
        "Root age in mb": "{:.3f} ± {:.3f}".format(*row["mb"]["root age"]),
        "auto": f"{gaps['auto'][0]:.1f}",
        "mrbayes": f"{gaps['mrbayes'][0]:.1f}",
        "mb": "{:.1f} ({})".format(*gaps["mb"]),
        "log Z": f"{row['log_z']:.3f} ± {row['error']:.3f}",
        "Warnings": common.warning_kinds([row]),
    }


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--cases", nargs="+", choices=PRIORS, default=PRIORS, metavar="NAME")
    parser.add_argument("--scale", type=float, default=1.0, help="times each chain's length")
    args = parser.parse_args()
    log = common.Log("clock_priors", args)
    tasks = [{"case": case, "scale": args.scale} for case in args.cases]
    log.fill(tasks, measure)
    common.print_table(
        [line(row) for task in tasks for row in log.select(**task)],
        f"{TAXA} taxa and no data, so log Z is 0. The middle columns are the largest gap between "
        "exact draws and the means from each move set and from mb, in standard errors. With a "
        "coalescent and a free clock rate, mb does not sample its stated prior, for lack of a "
        "Jacobian; the corrected row gives it the prior that makes up for that.",
    )
    log.report_failures("case")


if __name__ == "__main__":
    main()
