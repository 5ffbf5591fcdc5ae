"""What a local proposal on a clock tree costs without data, on small and large trees."""

import time
from dataclasses import replace

import numpy as np

import asmc_bridge
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from benchmarks import common
from benchmarks.common import Row

_LOCAL = {
    *("age_walk", "age_shift", "gap_walk", "tip_walk", "ancestor_flip"),
    *("rate_walk", "rate_scale", "dated_nni", "dated_spr"),
}
#: The options of each prior, and whether a third of its tips are fossils.
PRIORS = {
    "uniform, strict": ("brlenspr=clock:uniform", False),
    "birth-death, tk02": ("brlenspr=clock:birthdeath clockvarpr=tk02", False),
    "fossilised, igr": ("brlenspr=clock:fossilization clockvarpr=igr", True),
    "fossilised and diverse": ("brlenspr=clock:fossilization samplestrat=diversity", True),
    "uniform with fossils (no sum)": ("brlenspr=clock:uniform", True),
    "coalescent (no sum)": ("brlenspr=clock:coalescence", False),
}


def _mover(prior: str, taxa: int) -> Mover:
    options, fossils = PRIORS[prior]
    matrix = "".join(f"t{taxon} A\n" for taxon in range(taxa))
    ages = " ".join(f"t{taxon}=uniform(1,3)" for taxon in range(0, taxa, 3))
    with common.scratch() as folder:
        (folder / "in.nex").write_text(
            f"#NEXUS\nbegin data; dimensions ntax={taxa} nchar=1; format datatype=dna; "
            f"matrix\n{matrix}; end;\nbegin mrbayes; prset {options} treeagepr=uniform(5,9);\n"
            + f"calibrate {ages}; prset nodeagepr=calibrated;" * fossils
            + "mcmc data=no; end;\n"
        )
        analysis = asmc_bridge.load(folder / "in.nex")
    registry = Registry()
    posterior = Posterior(analysis, registry)
    selection = select_moves(analysis, posterior.free, registry)
    local = tuple(choice for choice in selection.choices if choice.move.name in _LOCAL)
    return Mover(posterior, replace(selection, choices=local), "double", Workers(1))


def measure(task: Row) -> Row:
    """The best of three, after a walk that compiles the code and leaves the starting tree."""
    mover, times = _mover(task["prior"], task["taxa"]), []
    particle = mover.posterior.draw_from_prior(1, np.random.default_rng(0))
    for key in range(4):
        started = time.process_time()
        tally = mover.move(particle, Path(), 0.0, task["moves"], mover.initial_steps, key)
        times.append((time.process_time() - started) / tally.proposals)
    return {"microseconds": 1e6 * min(times[1:])}


def main() -> None:
    parser = common.make_parser(__doc__)
    parser.add_argument("--taxa", type=int, nargs=2, default=[50, 500], metavar=("FEW", "MANY"))
    parser.add_argument("--moves", type=int, default=100_000)
    args = parser.parse_args()
    log, lines = common.Log("clock_cost", args), []
    tasks = [{"prior": p, "taxa": n, "moves": args.moves} for p in PRIORS for n in args.taxa]
    log.fill(tasks, measure)
    for prior in PRIORS:
        found = [log.select(prior=prior, taxa=taxa, moves=args.moves) for taxa in args.taxa]
        if all(found):
            times = [rows[-1]["microseconds"] for rows in found]
            sizes = {f"{n} taxa": f"{own:.2f}" for n, own in zip(args.taxa, times, strict=True)}
            lines.append({"Prior": prior, **sizes, "Ratio": f"{times[1] / times[0]:.2f}"})
    common.print_table(lines, f"Microseconds for each proposal. {common.machine()}")
    log.report_failures("prior", "taxa")


if __name__ == "__main__":
    main()
