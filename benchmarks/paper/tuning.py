"""Figures 6 and 7 and Table 4: threads, particles, β and the number of iterations."""

from asmc_bridge.machine.workers import available_cores
from benchmarks.paper import cells
from benchmarks.paper.lab import Experiment, Lab, Table, deterministic
from benchmarks.paper.runs import Data

_DATA = Data(30, 1500)
#: Particles and β, scaled down and as in the paper, with the paper's log Z.
_TABLE_4 = [
    ((4, 1), (100, 5), -28288.5),
    ((8, 1), (300, 5), -28283.5),
    ((16, 1), (1000, 5), -28280.5),
    ((32, 1), (3000, 5), -28279.3),
    ((8, 0.5), (1000, 3), -28524.8),
    ((8, 1), (1000, 4), -28312.2),
    ((8, 1.5), (1000, 5), -28280.5),
    ((8, 2), (1000, 5.3), -28279.5),
]
#: Particles, scaled down and as in the paper.
_FIGURE_7 = [(4, 100), (12, 300), (40, 1000), (120, 3000), (400, 10_000)]


def _threads(lab: Lab) -> list[Table]:
    run, seeds = lab.annealing(_DATA, (32, 0.5), (1000, 2)), lab.repeats(2, 100)
    counts = [2**power for power in range(available_cores().bit_length())]
    found = lab.measure({count: run.but(threads=count) for count in counts}, seeds, alone=True)
    rows = [
        {
            "Threads": count,
            "Seconds": cells.spread(group, "seconds"),
            "Speed-up": f"{cells.mean(found[1], 'seconds') / cells.mean(group, 'seconds'):.2f}",
            "Same log Z as one thread": "yes"
            if [row["log_z"] for row in group] == [row["log_z"] for row in found[1]]
            else "no",
        }
        for count, group in found.items()
    ]
    return [Table(rows, f"{cells.size(run)}, {seeds} seeds.")]


def _particles_and_beta(lab: Lab) -> list[Table]:
    runs = {n: lab.annealing(_DATA, small, full) for n, (small, full, _) in enumerate(_TABLE_4)}
    seeds, fitted = lab.repeats(3, 20), lab.fitted(_DATA)
    found, best = lab.measure(runs, seeds), max(log_z for *_, log_z in _TABLE_4)
    rows = [
        {
            "Paper: K, β": f"{particles}, {beta:g}",
            "Paper: log Z less its best": f"{log_z - best:+.1f}",
            "K, β": "{particles}, {beta:g}".format(**runs[n].settings),
            "Proposals": f"{cells.mean(found[n], 'proposals'):,.0f}",
            **cells.accuracy(found[n], fitted),
        }
        for n, (_, (particles, beta), log_z) in enumerate(_TABLE_4)
    ]
    return [Table(rows, cells.against(fitted, seeds))]


def _iterations_against_particles(lab: Lab) -> list[Table]:
    data, product = Data(15, 300), lab.pick(3600, 1_000_000)
    sizes = [lab.pick(*pair) for pair in _FIGURE_7]
    runs = {k: deterministic(lab.annealing(data, (k, 1), (k, 1)), product // k) for k in sizes}
    seeds, fitted = lab.repeats(5, 20), lab.fitted(data)
    rows = [
        {"K": particles, "R": product // particles, **cells.accuracy(group, fitted)}
        for particles, group in lab.measure(runs, seeds).items()
    ]
    return [Table(rows, cells.against(fitted, seeds))]


EXPERIMENTS = [
    Experiment("threads", "Figure 6: more threads make a run notably faster.", _threads),
    Experiment(
        "k-and-beta",
        "Table 4 and Figures 15 and 16: log Z and the trees improve with K, and more with β.",
        _particles_and_beta,
    ),
    Experiment(
        "r-against-k",
        "Figure 7: at a fixed K × R, a small K and a large R do best.",
        _iterations_against_particles,
    ),
]
