"""What the commands that sample show as they go."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from asmc_bridge.cli.signals import stop_on_signals
from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.output.screen import summary_text
from asmc_bridge.output.side_by_side import outcome_text
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import SideBySide

_COMPILING = (
    "Compiling the sampler for this computer's processor. That takes about 30 s the first time, "
    "and later runs reuse it."
)


class Terminal(Observer):
    """Outcomes go to standard output, and all else to standard error."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr)

    @contextmanager
    def progress(self) -> Iterator[ProgressDisplay]:
        """It also explains the wait if code has to be compiled."""
        display = ProgressDisplay(sys.stderr)
        with display, CompilationWatch(partial(display.note, _COMPILING)):
            yield display

    def sampling(self, runner: Runner, advice: str) -> AbstractContextManager[object]:
        return stop_on_signals(runner, advice)

    def concluded(self, outcome: Result | SideBySide) -> None:
        print(
            summary_text(outcome) if isinstance(outcome, Result) else f"{outcome_text(outcome)}\n"
        )

    def written(self, folder: Path) -> None:
        print(f"Written to {folder}")

    def skipped(self, folder: Path) -> None:
        print(f"The run in {folder} has finished")
