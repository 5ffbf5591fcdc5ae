"""`summarise`: tables, trees and a report from the samples that another program has written.

## What it reads

Each file is one run, plain or gzipped. Its content tells what it holds, so the order does not
matter.

- **Trees**: NEXUS or Newick. They may have polytomies, and may all lack lengths. Runs are matched
  by their taxa's names, with blanks and underscores alike.
- **Parameter values**: Optional. A table whose first column is `Gen`, `state`, `Sample` or
  `Iteration`, such as a MrBayes `.p` file. Columns keep their names.

A run may still be going, or may have been killed. A half-written last tree is left out with a
warning, and so is a last row without a line ending. Any other fault in what is summarised is an
error that names the line.

A rooted tree's ages count from its youngest tip. MrBayes's clock rate and relaxed lengths are read
from its comments, so ages are in time and lengths in substitutions. Other programs' comments are
skipped: lengths are then as written, and every `rate` is 1.

Trees with weights, as in a `.trprobs` file, exit 3. With unlinked trees or branch lengths MrBayes
writes several `.t` files for each run; summarise each tree's files apart.

By default, trees are rooted if the first says `[&R]`, or says nothing and is a clock tree: its root
has two children, and all tips are equally far from it.

## Whether the runs agree

- `asdsf`: the standard deviation of a split's frequency between runs, averaged over the splits that
  reach 0.1 in some run. There is a warning if it is above 0.05.
- `max_sdsf`: the largest of those. There is a warning if it is above 0.2.
- `max_psrf`: the largest potential scale reduction factor (PSRF). It compares a parameter's spread
  between runs with that within them, and nears 1 as they agree. There is a warning if it is above
  1.2.
- `min_ess`: the least effective sample size (ESS) of a parameter, over all the runs together. There
  is a warning if it is under 200.

For Monte Carlo errors and the ESS, the runs are cut into about 32 stretches in all, which take the
place of [islands](output.md#monte-carlo-errors). So an ESS is good to about a quarter of its value,
and differs from Tracer's or `sump`'s. One near 32 may be far less in truth, and the errors are then
too small.

## Beside `sumt` and `sump`

On MrBayes 3.2.7a's own runs, with and without a clock, the tests find the same split frequencies,
ASDSF and credible set, and the same means and HPD intervals of parameters, unrooted branch lengths
and ages.

- HPD intervals follow MrBayes's rule, which can pick a slightly longer interval than the shortest.
- The PSRF is a little further above 1 than `sump`'s, which counts the variance within the earlier
  runs more than once.
- A split's probability and means come from every tree. If it is in more than 5,000 trees, its `sd`,
  `median` and intervals come from up to 5,000 of them, evenly spaced.
- Trees are read a few at a time, in several passes, so a pipe will not do. Memory follows the
  number of distinct splits and topologies. Parameter values are held whole.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.samples.columns import ColumnFile, is_table, read_columns
from asmc_bridge.input.samples.tree_file import TreeFile
from asmc_bridge.input.samples.trees import TreeRuns
from asmc_bridge.input.taxa import taxon_number
from asmc_bridge.output import folder
from asmc_bridge.output.file_summary import FILES, render_file_summary
from asmc_bridge.summary.chains import GREATEST_ASDSF, LEAST_ESS, Stretches, scale_reduction
from asmc_bridge.summary.files import FileSummary, SampleFile
from asmc_bridge.summary.parameters import ParameterTable, column_table
from asmc_bridge.summary.streamed import summarise_stream
from asmc_bridge.trees.batch import TreeBatch

_GREATEST_PSRF, _GREATEST_SDSF = 1.2, 0.2

Progress = Callable[[str, float], None]


def check_destination(out: Path, inputs: Sequence[Path], force: bool) -> None:
    folder.check_kind(out, folder.SUMMARY)
    outputs = {(out / name).resolve() for name in FILES}
    for path in inputs:
        if path.resolve() in outputs:
            raise InputError(f"{path} is an input; choose another place with --out")
    folder.check_vacant(out, FILES, force)


def write_summary(summary: FileSummary, out: Path, force: bool) -> None:
    files, failures = render_file_summary(summary)
    folder.deliver(out, files, folder.SUMMARY, force, failures)


def summarise_files(
    paths: Sequence[Path],
    *,
    burn_in: float = 0.25,
    consensus: Literal["halfcompat", "allcompat"] = "halfcompat",
    outgroup: str | None = None,
    rooted: bool | None = None,
    progress: Progress = lambda stage, fraction: None,
) -> FileSummary:
    """Each file holds one run's trees or its parameter values, as its content tells.

    Args:
        burn_in: What to drop from the start of each file: a share, or from 1 up, a number.
    """
    if not (0 <= burn_in < 1 or (burn_in >= 1 and float(burn_in).is_integer())):
        raise InputError(f"the burn-in must be a share below 1 or a whole number, not {burn_in:g}")
    places = [path.resolve() for path in paths]
    if twice := [path for path in paths if places.count(path.resolve()) > 1]:
        raise InputError(f"{twice[0]} is named twice")
    progress("counting the samples", 0.0)
    tables = [read_columns(path) for path in paths if is_table(path)]
    files = [TreeFile(path) for path in paths if path not in (table.path for table in tables)]
    if not files:
        raise InputError("none of the files holds trees; add the .t files")
    tree_files = tuple(_after_burn_in(file, burn_in) for file in files)
    parameter_files = tuple(_after_burn_in(table, burn_in) for table in tables)
    parameters, psrf, left_out = _parameters(tables, parameter_files)

    runs = TreeRuns(files, rooted)
    analysis = Analysis(files[0].path.name, runs.taxa, (), consensus=consensus)
    if outgroup is not None:
        if runs.rooted:
            raise InputError("rooted trees take no --outgroup; add --rooting unrooted to use it")
        analysis = replace(analysis, outgroup=taxon_number(outgroup, runs.taxa))
    sizes, readings = [file.kept for file in tree_files], 0

    def read() -> Iterator[TreeBatch]:
        nonlocal readings
        readings, done = readings + 1, 0
        for batch in runs.batches([file.burn_in for file in tree_files]):
            progress(f"reading the trees, pass {readings}", done / sum(sizes))
            done += len(batch)
            yield batch

    trees, agreement = summarise_stream(analysis, read, sizes)
    summary = FileSummary(
        tree_files=tree_files,
        parameter_files=parameter_files,
        trees=trees,
        parameters=parameters,
        agreement=agreement,
        psrf=psrf,
    )
    read_files: list[TreeFile | ColumnFile] = [*files, *tables]
    cut = [
        f"The last line of {file.path} is half written, and was left out."
        for file in read_files
        if file.cut_short
    ]
    return replace(summary, warnings=(*cut, *left_out, *_doubts(summary)))


def _after_burn_in(file: TreeFile | ColumnFile, burn_in: float) -> SampleFile:
    dropped = math.floor(burn_in * file.count if burn_in < 1 else burn_in)
    if dropped >= file.count:
        raise InputError(
            f"a burn-in of {dropped:,} leaves none of the file's {file.count:,} samples",
            Location(str(file.path)),
        )
    return SampleFile(str(file.path), file.count, dropped)


def _parameters(
    tables: Sequence[ColumnFile], files: Sequence[SampleFile]
) -> tuple[ParameterTable, dict[str, float | None], list[str]]:
    """The table, each PSRF, and a warning for each column that had to be left out."""
    if not tables:
        return ParameterTable({}, {}, np.zeros(0), {}), {}, []
    for table in tables[1:]:
        if odd := sorted(table.columns.keys() ^ tables[0].columns.keys()):
            raise InputError(
                f"only one of {tables[0].path} and {table.path} has the column {odd[0]}; "
                "they are not runs of one analysis"
            )
    runs = {
        name: [t.columns[name][file.burn_in :] for t, file in zip(tables, files, strict=True)]
        for name in tables[0].columns
    }
    pooled = {name: np.concatenate(parts) for name, parts in runs.items()}
    finite = {name: values for name, values in pooled.items() if np.isfinite(values).all()}
    pool = column_table(finite, Stretches([file.kept for file in files]).of_draws())
    left_out = [name for name in pooled if name not in finite]
    return (
        pool,
        {name: scale_reduction(runs[name]) for name in pool.continuous},
        [
            f"The column {name} has values that are not finite, and was left out."
            for name in left_out
        ],
    )


def _doubts(summary: FileSummary) -> list[str]:
    known, faults = summary.diagnostics, []
    if known.get("min_ess", math.inf) < LEAST_ESS:
        faults.append(f"the least ESS is {known['min_ess']:.0f}, under {LEAST_ESS}")
    if known.get("max_psrf", 1) > _GREATEST_PSRF:
        faults.append(f"the runs differ in a parameter (PSRF {known['max_psrf']:.2f})")
    if known.get("asdsf", 0) > GREATEST_ASDSF:
        faults.append(f"the runs' split frequencies differ by {known['asdsf']:.2f} on average")
    elif known.get("max_sdsf", 0) > _GREATEST_SDSF:
        faults.append(f"a split's frequency has an SD of {known['max_sdsf']:.2f} between runs")
    advice = "Run them for longer, or drop more with --burn-in."
    return [f"The chains have not converged: {', and '.join(faults)}. {advice}"] if faults else []
