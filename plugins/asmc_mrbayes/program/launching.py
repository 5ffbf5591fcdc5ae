"""Runs `mb` on an analysis, in a temporary folder.

Stepping stone leaves almost no posterior trees, and MCMC gives no marginal likelihood. So both
are run, each with the whole budget: no figure of MrBayes's then rests on less work than ours.

## Running MrBayes

The method `mrbayes` needs `mb` on the `PATH`. It gets [the converted
analysis](commands.md#asmc-convert), with MrBayes's default moves, and BEAGLE if it was built with
it. Stepping stone leaves few posterior trees and MCMC gives no log Z, so each repeat runs two
commands, **each with the whole budget**:

- `ss` gives log Z. It has one chain, and the file's `nsteps`, `alpha`, `burninss` and `fromprior`,
  or else MrBayes's.
- `mcmc` gives the trees and parameters. It has 2 runs of 4 chains, with 25% burn-in.

The proposals and time shown are the larger of the two, not their sum. `mb` uses one core, so our
methods also use one unless you give `--threads`.
"""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from asmc_bridge.plugin import Analysis, InputError, SteppingStone, UnsupportedError
from asmc_bridge.plugin.programs import ProgramRun
from asmc_mrbayes.export import definition
from asmc_mrbayes.program.driver import FASTEST, OWN_CODE, Finished, run_mb
from asmc_mrbayes.program.files import read_runs
from asmc_mrbayes.program.stones import read_stones

# These three are MrBayes's defaults.
_RUNS, _CHAINS, _BURN_IN = 2, 4, 0.25
_SAMPLES = 1000
# With samples closer than this, rounding their spacing would miss the budget.
_LEAST_SPACING = 10
_MOST_BUDGET = 2_000_000_000  # MrBayes counts in 32 bits


def check(analysis: Analysis) -> None:
    if shutil.which("mb") is None:
        raise InputError(
            "the method mrbayes needs MrBayes, and there is no mb on the PATH; "
            "install it, or give runs made elsewhere with --mrbayes-output"
        )
    definition(analysis)


def run(analysis: Analysis, budget: int, seed: int) -> ProgramRun:
    # Every generation counts towards log Z, sampled or not. Four samples to a step are enough to
    # mark off its first quarter as burn-in.
    stones = analysis.stepping_stone or SteppingStone()
    opening = round(4 * stones.burn_in)
    samples = opening + 4 * stones.steps
    if not (least := _LEAST_SPACING * samples) <= budget <= _MOST_BUDGET:
        raise InputError(
            f"MrBayes needs a budget from {least:,} to {_MOST_BUDGET:,}, not {budget:,}"
        )
    quarter = round(budget / samples)
    stepped = quarter * samples
    stepping = (
        f"ss nsteps={stones.steps} alpha={stones.alpha!r} burninss={opening} "
        f"fromprior={'yes' if stones.from_prior else 'no'} nruns=1 nchains=1"
    )
    spacing = max(budget // (_RUNS * _CHAINS * _SAMPLES), 1)
    generations = spacing * round(budget / (_RUNS * _CHAINS * spacing))
    with TemporaryDirectory(prefix="asmc-mb-") as name:
        folder = Path(name)
        (folder / "analysis.nex").write_text(definition(analysis), "ascii")
        ss = _launch(folder, seed, stepping, stepped, quarter)
        mcmc = _launch(folder, seed, f"mcmc nruns={_RUNS} nchains={_CHAINS}", generations, spacing)
        (log_evidence,) = read_stones(folder / "ss.ss").sums
        runs = read_runs(analysis, folder / "mcmc")

    version = re.search(r"MrBayes v?(\d\S*)", mcmc.output)
    library = "BEAGLE" if "Using BEAGLE" in mcmc.output else "its own likelihood code"
    return ProgramRun(
        chains=[run.after(_BURN_IN) for run in runs],
        proposals=max(stepped, _CHAINS * sum(run.generations for run in runs)),
        seconds=max(ss.seconds, mcmc.seconds),
        log_marginal_likelihood=log_evidence,
        note=(
            f"MrBayes ran twice, with its default moves and {library}. log Z is from ss: one "
            f"chain, {stones.steps} steps, {stepped:,} generations. Trees are from mcmc: "
            f"{_RUNS} runs × {_CHAINS} chains × {generations:,} generations, {_BURN_IN:.0%} "
            "burn-in. Proposals and time are the larger of the two commands', not their sum."
        ),
        version=version[1] if version else None,
        log_likelihoods=[
            score for run in runs for score in run.log_likelihoods(run.after(_BURN_IN))
        ],
    )


def _launch(folder: Path, seed: int, command: str, generations: int, spacing: int) -> Finished:
    commands = (
        f"execute analysis.nex;\n{command} ngen={generations} samplefreq={spacing} "
        f"printfreq={generations} mcmcdiagn=no checkpoint=no filename={command.split()[0]};"
    )
    try:
        return run_mb(folder, commands, seed, FASTEST)
    except UnsupportedError:
        return run_mb(folder, commands, seed, OWN_CODE)
