"""Starts `mb` on some commands, and waits for it."""

import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from asmc_bridge.plugin import UnsupportedError

#: Ways for MrBayes to compute likelihoods. An mb that was built without BEAGLE uses its own code.
FASTEST = "usebeagle=yes beaglesse=yes beagleprecision=double beaglescaling=dynamic"
OWN_CODE = "usebeagle=no"

_CPU_SECONDS = re.compile(r"Analysis used (\S+) seconds of CPU time")


@dataclass(frozen=True)
class Finished:
    """What `mb` printed, and the wall time from its start to its end."""

    output: str
    seconds: float

    @property
    def cpu_seconds(self) -> float:
        """Of the chains alone, by MrBayes's own count, which is in hundredths."""
        return sum(map(float, _CPU_SECONDS.findall(self.output)))


def run_mb(folder: Path, commands: str, seed: int, likelihood: str = FASTEST) -> Finished:
    """`commands` hold one `mcmc` or `ss`, since with BEAGLE MrBayes refuses a second."""
    (folder / "commands.nex").write_text(
        "#NEXUS\nbegin mrbayes;\n"
        f"set autoclose=yes nowarnings=yes seed={seed} swapseed={seed} {likelihood};\n"
        f"{commands}\nquit;\nend;\n"
    )
    started = time.perf_counter()
    process = subprocess.run(
        ["mb", "commands.nex"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="ascii",
        errors="replace",
    )
    if process.returncode == 0 and "Analysis completed" in process.stdout:
        return Finished(process.stdout, time.perf_counter() - started)
    last = [line.strip() for line in process.stdout.splitlines() if line.strip()][-12:]
    raise UnsupportedError(
        "\n  ".join([f"mb could not finish (status {process.returncode}). It ended:", *last])
    )
