"""Codon, doublet, covarion and beta models: their answers, and their speed beside their peers.

python -m benchmarks.codons answers     # beside MrBayes's, on four small simulated files
python -m benchmarks.codons kernel      # a whole tree's likelihood, beside BEAGLE's best
python -m benchmarks.codons mrbayes mb-codon    # a run, beside 500,000 generations
python -m benchmarks.codons selection   # M1a against NY98, with and without selection
"""

import argparse
import math
import time
from collections.abc import Iterator
from typing import Any

import asmc_bridge
from benchmarks import common, mrbayes
from benchmarks.common import Row
from benchmarks.speed import kernel

#: By model: our name for each of MrBayes's columns that has a stored mean.
_SMALL = {
    "codon-ny98": {"TL": "TL", "omega(-)": "Omega1", "omega(+)": "Omega3"},
    "doublet": {"TL": "TL", "kappa": "Tratio", "pi(AD)": "Pi(AT)"},
    "covarion": {
        "TL": "TL",
        "s(off->on)": "Switchrates(off->on)",
        "s(on->off)": "Switchrates(on->off)",
    },
    "symdirichlet": {"TL": "TL"},
}
_REAL = {"mb-codon": "codon.nex", "mb31-bglobin": "bglobin.nex"}
_GENERATIONS, _TIMED = 500_000, 2000
_COMMON = {"tratio": "fixed(2)", "omega1": "fixed(0.1)"}
_TRUTHS = {
    "K2P+M1a": _COMMON | {"omegaweights": "fixed(0.7,0.3)"},
    "K2P+NY98": _COMMON | {"omega3": "fixed(5)", "omegaweights": "fixed(0.6,0.25,0.15)"},
}


def answers(args: argparse.Namespace) -> Iterator[Row]:
    common.require_data(args.shared, "small-models")
    folder = args.shared / "small-models"
    references = common.read_references(folder)
    means = [line.split("\t") for line in (folder / "posterior.tsv").read_text().splitlines()]
    for name, columns in _SMALL.items():
        result = asmc_bridge.run(folder / f"{name}.nex", tolerance=0.05, **_settings(args))
        found = result.log_marginal_likelihood, result.standard_error
        yield _beside(name, "log Z", found, references[name])
        ours = asmc_bridge.summarise(result).parameters.continuous
        for model, column, mean, error in means:
            if model == name and column in columns:
                own = ours[columns[column]]
                yield _beside(
                    name, column, (own.mean, own.standard_error), (float(mean), float(error))
                )


def _beside(name: str, quantity: str, ours: tuple[Any, Any], theirs: tuple[float, float]) -> Row:
    return {
        "Model": name,
        "Quantity": quantity,
        "Here": f"{ours[0]:.5g} ± {ours[1]:.2g}",
        "Reference": f"{theirs[0]:.5g} ± {theirs[1]:.2g}",
        "Joint errors apart": f"{(ours[0] - theirs[0]) / math.hypot(ours[1], theirs[1]):+.1f}",
    }


def likelihood(args: argparse.Namespace) -> Iterator[Row]:
    row = kernel.measure({"states": 61})
    yield {
        "Patterns": row["patterns"],
        "Here, µs": f"{1e6 * row['seconds']:.0f}",
        f"BEAGLE ({row['beagle_path']}), µs": f"{1e6 * row['beagle_seconds']:.0f}",
        "Times faster": f"{row['beagle_seconds'] / row['seconds']:.1f}",
        "Share of the arithmetic limit": f"{row['limit_seconds'] / row['seconds']:.0%}",
    }


def against_mrbayes(args: argparse.Namespace) -> Iterator[Row]:
    common.require_data(args.shared, "analyses")
    for name in args.names or _REAL:
        file = args.shared / "analyses" / name / _REAL[name]
        theirs = mrbayes.time_generations(file, _TIMED)["cpu_seconds"] * _GENERATIONS / _TIMED
        asmc_bridge.run(file, budget=2000, threads=1)  # which compiles
        started = time.process_time()
        result = asmc_bridge.run(file, tolerance=args.tolerance, **_settings(args))
        ours = time.process_time() - started
        yield {
            "Analysis": name,
            "log Z": f"{result.log_marginal_likelihood:.2f} ± {result.standard_error:.2f}",
            "CPU seconds": f"{ours:.0f}",
            f"MrBayes, {_GENERATIONS:,} generations": f"{theirs:.0f}",
            "Ratio": f"{ours / theirs:.2f}",
        }


def selection(args: argparse.Namespace) -> Iterator[Row]:
    for truth, priors in _TRUTHS.items():
        data = asmc_bridge.simulate(taxa=8, sites=450, model=truth, priors=priors, seed=args.seed)
        with common.scratch() as folder:
            (folder / "data.fasta").write_text(data.fasta)
            chosen = asmc_bridge.select(
                folder / "data.fasta", models=list(_TRUTHS), tolerance=0.2, **_settings(args)
            )
        log_z = {model.name: model.result.log_marginal_likelihood for model in chosen.models}
        factor = log_z["K2P+NY98"] - log_z["K2P+M1a"]
        yield {"Simulated under": truth, "log Bayes factor for selection": f"{factor:.1f}"}


def _settings(args: argparse.Namespace) -> Row:
    return {"seed": args.seed, "threads": args.threads}


def main() -> None:
    parts = {
        "answers": answers,
        "kernel": likelihood,
        "mrbayes": against_mrbayes,
        "selection": selection,
    }
    parser = common.make_parser(__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*", help=f"for mrbayes, some of: {', '.join(_REAL)}")
    parser.add_argument("--tolerance", type=float, default=0.1, help="for mrbayes")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    common.print_table(list(parts[args.part](args)), common.machine())


if __name__ == "__main__":
    main()
