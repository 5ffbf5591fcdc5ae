"""Runs that the user has already made, or is still making.

## Reading your own MrBayes runs

`--mrbayes-output data.nex` reads `data.nex.run1.t`, `data.nex.run1.p` and so on. Each run counts as
a repeat of `mrbayes`, or of `mrbayes-output` if `--methods` has `mrbayes` too. The files may still
be growing: a half-written last line is left out.

- `.t` and `.p`: the samples, less `--output-burn-in` (default: 0.25).
- `.ss`, if there is one: each run's log Z, once all the steps are there.
- `.mcmc`, if there is one: the number of chains, for counting proposals.

If the samples are those of an `ss` command, only the stretch nearest the posterior is used, and a
warning says that its splits are rough. The files record no time.

Every tree from MrBayes is scored again here. Samples with other taxa or parameters, or that break a
constraint, are refused. A warning says when its log likelihoods are not ours, as with other data. A
different prior cannot be detected, so give the file that MrBayes ran.
"""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from asmc_bridge.plugin import Analysis, InputError, Location
from asmc_bridge.plugin.formats import Draw
from asmc_bridge.plugin.programs import ProgramRun
from asmc_mrbayes.program.files import Run, coupled_chains, named, read_runs, stamp
from asmc_mrbayes.program.stones import Stones, read_stones

_ENDING = re.compile(r"(\.tree\d+)?(\.run\d+)?\.(p|t|ss|mcmc)$")


def read(analysis: Analysis, prefix: Path, burn_in: float) -> list[ProgramRun]:
    """Each of MrBayes's runs counts as one repeat. Any one of its files will do as the prefix."""
    if prefix.is_file() and not any(named(prefix, end).exists() for end in (".p", ".run1.p")):
        prefix = Path(_ENDING.sub("", str(prefix)))
    runs = read_runs(analysis, prefix)
    path = named(prefix, ".ss")
    stones = read_stones(path) if path.exists() else None
    log_evidences, warnings = _log_evidences(stones, path, len(runs))
    if len({run.stamp for run in runs}) > 1:
        warnings += (
            f"The runs of {prefix} were written by different MrBayes commands. "
            "If some are left over from an earlier one, move them away.",
        )

    if stones and stamp(path) == runs[0].stamp:
        kept = [_near_posterior(run, stones, burn_in, path) for run in runs]
        command = "stepping-stone"
        warnings += (
            f"The trees come from a stepping-stone run, in which only {len(kept[0])} samples of "
            "each run are at or near the posterior, so its splits are rough. "
            "To compare splits, give the files of an mcmc command.",
        )
    else:
        kept, command = [run.after(burn_in) for run in runs], "MCMC"

    chains = coupled_chains(prefix, runs[0])
    note = (
        f"Read from {prefix}, and so not held to the same effort: "
        f"{len(runs)} {command} run(s) with {burn_in:.0%} burn-in. "
    )
    note += (
        f"Proposals are generations × {chains} chain(s)."
        if chains
        else "No .mcmc file says how many chains there were, so proposals are counted for one."
    )
    if stones and command == "MCMC":
        note += f" log Z is from another command's {path.name}, whose proposals are not counted."
    return [
        ProgramRun(
            chains=[draws],
            proposals=run.generations * (chains or 1),
            seconds=math.nan,
            log_marginal_likelihood=log_evidence,
            note=note,
            log_likelihoods=run.log_likelihoods(draws),
            warnings=warnings,
        )
        for run, draws, log_evidence in zip(runs, kept, log_evidences, strict=True)
    ]


def _log_evidences(
    stones: Stones | None, path: Path, runs: int
) -> tuple[Sequence[float | None], tuple[str, ...]]:
    """Each run's log Z, or a warning that says why the `.ss` file gives none."""
    if stones is None:
        return [None] * runs, ()
    if not stones.complete:
        fault = f"stops after {len(stones.powers)} steps, before the end of its run"
    elif len(stones.sums) != runs:
        fault = f"has {len(stones.sums)} run(s) where the samples have {runs}"
    elif not all(map(math.isfinite, stones.sums)):
        fault = "holds steps that are not finite"
    else:
        return stones.sums, ()
    return [None] * runs, (f"{path} {fault}, so it gives no marginal likelihood.",)


def _near_posterior(run: Run, stones: Stones, burn_in: float, path: Path) -> Sequence[Draw]:
    """By default a run opens with a burn-in as long as a step, at the power where it starts."""
    if not stones.powers or (stones.from_prior and not stones.complete):
        raise InputError(
            "this stepping-stone run has not yet sampled near the posterior; wait for it to go on",
            Location(str(path)),
        )
    stretches = len(stones.powers) + (1 if stones.complete else 2)
    length = math.ceil(len(run.draws) / stretches)
    draws = run.draws[-length:] if stones.from_prior else run.draws[:length]
    return draws[int(burn_in * length) :]
