"""How close MrBayes comes in a given number of generations, and the CPU time that it takes."""

from pathlib import Path

from benchmarks import common
from benchmarks.against_mrbayes import mrbayes_log_evidences, mrbayes_splits, portable
from benchmarks.common import Row

MODELS = {None: "", "GTR+G": "lset nst=6 rates=gamma;", "GTR+I+G": "lset nst=6 rates=invgamma;"}


def analysis(file: Path, model: str | None = None) -> str:
    """The file's text, to be run from anywhere, with this model instead of its own if named."""
    free = "prset statefreqpr=dirichlet(1,1,1,1);" if model else ""
    return f"{portable(file)}\nbegin mrbayes; {MODELS[model]} {free} end;\n"


def _quiet(generations: int, seed: int) -> str:
    rarely = f"printfreq={generations} diagnfreq={generations} checkpoint=no filename=mb"
    return f"set seed={seed} swapseed={seed}; mcmcp ngen={generations} samplefreq=100 {rarely};"


def stepping_stone(shared: Path, task: Row) -> Row:
    """One chain, in MrBayes's default 50 steps."""
    commands = f"{_quiet(task['generations'], task['seed'])} ss nruns=1 nchains=1;"
    with common.scratch() as folder:
        finished = common.mrbayes(analysis(shared / task["file"], task["model"]), commands, folder)
        (log_z,) = mrbayes_log_evidences(folder)
    return {"log_z": log_z, "cpu_seconds": finished.cpu_seconds}


def splits(shared: Path, task: Row) -> Row:
    """Its default two runs of four chains, with its default burn-in."""
    file = shared / "benchmarks" / f"{task['data']}.nex"
    commands = f"{_quiet(task['generations'], task['seed'])} mcmc; sumt minpartfreq=0.005;"
    with common.scratch() as folder:
        finished = common.mrbayes(analysis(file), commands, folder)
        found = mrbayes_splits(folder)
    long_runs = common.read_splits(file.with_suffix(".splits.tsv"))
    error = common.largest_split_difference(found, long_runs)
    return {"split_error": error, "cpu_seconds": finished.cpu_seconds}
