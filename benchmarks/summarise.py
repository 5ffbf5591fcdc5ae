"""Time `asmc summarise` beside MrBayes's `sumt` and DendroPy's SumTrees, on the same two runs.

Each program makes a majority-rule consensus with branch lengths from every tree, on one thread.
The trees are simulated: each is one random tree with some of its branches rearranged.
"""

import random
import sys
from collections.abc import Callable
from pathlib import Path

import dendropy

from benchmarks.common import Log, Row, machine, make_parser, print_table, scratch, timed

# A tip's number; or two subtrees, and the chance that the branch below them is rearranged.
Node = int | tuple["Node", "Node", float]

_RUNS = ("x.run1.t", "x.run2.t")
_DOUBTS = (0.0, 0.0, 0.05, 0.2, 0.5)
_SUMTREES = "from dendropy.application.sumtrees import main; main()"
#: Each program's command, and the consensus that it writes.
_PROGRAMS: dict[str, tuple[list[str], str]] = {
    "asmc summarise": (
        [sys.executable, "-m", "asmc_bridge", "summarise", *_RUNS, "--burn-in=0", "--force"],
        "x.summary/consensus.nwk",
    ),
    "sumt": (["mb", "sumt.nex"], "x.con.tre"),
    "SumTrees": (
        [
            sys.executable,
            "-c",
            _SUMTREES,
            *_RUNS,
            "-f0.5",
            "-e",
            "mean-length",
            "-q",
            "-o",
            "s.tre",
        ],
        "s.tre",
    ),
}


def write_runs(folder: Path, taxa: int, trees: int) -> None:
    """With a matrix and commands for `sumt`, which needs to know the taxa."""
    generator = random.Random(1)

    def grow(tips: range) -> Node:
        if len(tips) == 1:
            return tips[0]
        cut = generator.randrange(1, len(tips))
        return grow(tips[:cut]), grow(tips[cut:]), generator.choice(_DOUBTS)

    def branch(text: object) -> str:
        return f"{text}:{generator.expovariate(20):.6e}"

    def write(node: Node) -> str:
        if isinstance(node, int):
            return branch(node)
        left, right, doubt = node
        if isinstance(right, tuple) and generator.random() < doubt:
            joined, alone = generator.sample(right[:2], 2)
            return branch(f"({branch(f'({write(left)},{write(joined)})')},{write(alone)})")
        return branch(f"({write(left)},{write(right)})")

    halves = grow(range(2, taxa // 2)), grow(range(taxa // 2, taxa + 1))
    table = ",\n".join(f"      {number} t{number}" for number in range(1, taxa + 1))
    for name in _RUNS:
        with (folder / name).open("w") as file:
            file.write(f"#NEXUS\n[ID: 1]\n[Param: tree]\nbegin trees;\n   translate\n{table};\n")
            for number in range(trees // len(_RUNS)):
                newick = ",".join([*map(write, halves), branch(1)])
                file.write(f"   tree gen.{number} = [&U] ({newick});\n")
            file.write("end;\n")
    rows = "".join(f"t{number} A\n" for number in range(1, taxa + 1))
    (folder / "sumt.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax={taxa} nchar=1; format datatype=dna;\n"
        f"matrix\n{rows};\nend;\nbegin mrbayes; set autoclose=yes nowarnings=yes;\n"
        "sumt filename=x nruns=2 relburnin=no burnin=0;\nquit;\nend;\n"
    )


def measurer(folder: Path, taxa: int, trees: int) -> Callable[[Row], Row]:
    def measure(task: Row) -> Row:
        if not (folder / _RUNS[0]).exists():
            write_runs(folder, taxa, 2 * len(_RUNS))
            timed(_PROGRAMS["asmc summarise"][0], folder)  # so that no row pays for compiling
            write_runs(folder, taxa, trees)
        command, output = _PROGRAMS[task["program"]]
        finished = timed(command, folder)
        schema = "newick" if output.endswith(".nwk") else "nexus"
        consensus = dendropy.Tree.get(path=folder / output, schema=schema)
        return {"seconds": finished.seconds, "splits": len(consensus.internal_nodes()) - 1}

    return measure


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--taxa", type=int, default=100)
    parser.add_argument("--trees", type=int, default=100_000, help="in the two runs together")
    args = parser.parse_args()
    size, log = {"taxa": args.taxa, "trees": args.trees}, Log("summarise", args)
    with scratch() as folder:
        tasks = [size | {"program": program} for program in _PROGRAMS]
        log.fill(tasks, measurer(folder, args.taxa, args.trees))
    rows = log.select(**size)
    ours = next((row["seconds"] for row in rows if row["program"] == "asmc summarise"), None)
    table = [
        {
            "Program": row["program"],
            "Seconds": f"{row['seconds']:.1f}",
            "Over asmc's": f"{row['seconds'] / ours:.1f}" if ours else "",
            "Splits in the consensus": row["splits"],
        }
        for row in rows
    ]
    print_table(table, f"{args.trees:,} trees of {args.taxa} taxa. {machine()}")
    log.report_failures("program", "taxa", "trees")


if __name__ == "__main__":
    main()
