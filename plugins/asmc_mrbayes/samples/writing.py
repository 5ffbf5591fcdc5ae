"""Writes a result's sample as the files that MrBayes's `sumt` and `sump` read.

## Samples for sumt and sump

Each result holds up to 1,000 equally weighted draws as `samples.p` and `samples.t`, with MrBayes's
column names and coordinates. With unlinked branch lengths the trees are in `samples.tree1.t`,
`samples.tree2.t` and so on. Names are changed as for `--to mrbayes`. The draws are in random order
and need no burn-in. In MrBayes, execute the data first:

```text
sump filename=samples nruns=1 relburnin=no burnin=0;
sumt filename=samples nruns=1 relburnin=no burnin=0;
```

`sump`'s effective sample sizes and harmonic mean assume a Markov chain, and mean nothing here.
"""

import zlib
from collections.abc import Iterator, Sequence

from asmc_bridge.plugin import Analysis, Result, Tree
from asmc_bridge.plugin.formats import Writer
from asmc_bridge.plugin.trees import equally_weighted, format_newick, in_time, reroot
from asmc_mrbayes.samples.coordinates import Coordinates, branch_set_users, suffix
from asmc_mrbayes.samples.dates import format_dated, length_names
from asmc_mrbayes.samples.names import plain_names

MAX_DRAWS = 1000

_DIGITS = 10


def _write(result: Result) -> dict[str, str]:
    analysis, sample = result.analysis, result.sample
    draws = equally_weighted(sample, min(len(sample), MAX_DRAWS), result.settings.seed).tolist()
    # MrBayes stamps the files of one run with one number.
    stamp = f"[ID: {zlib.crc32(sample.log_likelihood.tobytes()):010d}]"
    files = {"samples.p": f"{stamp}\n{_parameter_table(result, draws)}"}

    numbers = [str(taxon + 1) for taxon in range(len(analysis.taxa))]
    table = ",\n".join(map("      {} {}".format, numbers, plain_names(analysis.taxa)))
    suffixes = _branch_set_suffixes(analysis)
    for branch_set, tail in enumerate(suffixes):
        trees = _trees(result, draws, numbers, branch_set)
        name = "samples.t" if len(suffixes) == 1 else f"samples.tree{branch_set + 1}.t"
        files[name] = (
            f"#NEXUS\n{stamp}\n[Param: tree{tail}]\nbegin trees;\n   translate\n{table};\n"
            + "".join(f"   tree gen.{n} {tree}\n" for n, tree in enumerate(trees))
            + "end;\n"
        )
    return files


def _trees(
    result: Result, draws: Sequence[int], labels: Sequence[str], branch_set: int
) -> Iterator[str]:
    """What follows each tree's name."""
    analysis, sample = result.analysis, result.sample
    clock, coordinates = analysis.tree.clock, Coordinates(analysis)
    for particle in draws:
        tree = sample.tree(particle)
        if clock is None:
            tree = reroot(tree, analysis.outgroup) if analysis.outgroup else tree
            yield f"= [&U] {format_newick(tree, labels, branch_set=branch_set, digits=_DIGITS)}"
        else:
            tails = [suffix(analysis, own) for own in branch_set_users(analysis)]
            relaxed = length_names(clock, tails)
            clock_rate = coordinates.clock_rate(sample.values[particle])
            newick = format_dated(tree, labels, clock_rate, relaxed, _DIGITS)
            yield "".join(f"[&B {name}] " for name in relaxed) + f"= [&R] {newick}"


def _sizes(tree: Tree, clock_rate: float, tails: Sequence[str]) -> dict[str, float]:
    """A clock tree's height and length are times, multiplied by the clock rate."""
    lengths = in_time(tree).lengths[:, :-1].sum(axis=1) * clock_rate
    height = {} if tree.ages is None else {f"TH{tails[0]}": tree.ages[-1] * clock_rate}
    return height | {f"TL{tail}": length for tail, length in zip(tails, lengths, strict=True)}


def _ancestors(analysis: Analysis, tree: Tree, tail: str) -> dict[str, float]:
    """The share of the fossils that are sampled ancestors."""
    clock = analysis.tree.clock
    if not (clock and clock.ancestors and clock.dated_tips):
        return {}
    count = (in_time(tree).lengths[0, : tree.taxa] == 0).sum()
    return {f"prop_ancfossil{tail}": count / len(clock.dated_tips)}


def _parameter_table(result: Result, draws: Sequence[int]) -> str:
    sample = result.sample
    coordinates = Coordinates(result.analysis)
    tails = _branch_set_suffixes(result.analysis)
    rows = [
        {
            "Gen": number,
            "LnL": sample.log_likelihood[particle],
            "LnPr": sample.log_prior[particle] + coordinates.log_jacobian(sample.values[particle]),
            **_sizes(sample.tree(particle), coordinates.clock_rate(sample.values[particle]), tails),
            **_ancestors(result.analysis, sample.tree(particle), tails[0]),
            **coordinates.to_row(sample.values[particle]),
        }
        for number, particle in enumerate(draws)
    ]
    lines = [list(rows[0]), *([_number(value) for value in row.values()] for row in rows)]
    return "".join("\t".join(line) + "\n" for line in lines)


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.{_DIGITS - 1}e}"


def _branch_set_suffixes(analysis: Analysis) -> list[str]:
    """One for each tree. Under a clock, all the sets of rates are on one."""
    if analysis.tree.clock:
        return [suffix(analysis, range(len(analysis.partitions)))]
    return [suffix(analysis, partitions) for partitions in branch_set_users(analysis)]


WRITER = Writer("mrbayes", _write)
