"""How a job tells its caller what is happening."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import SideBySide


class Observer:
    """This one does nothing. The commands give one that prints, and that handles signals."""

    def note(self, text: str) -> None:
        """A remark on the way."""

    def progress(self) -> AbstractContextManager[Progress]:
        """Is entered while there is progress to show."""
        return nullcontext(lambda stage, fraction, seconds_left: None)

    def sampling(self, runner: Runner, advice: str) -> AbstractContextManager[object]:
        """Is entered while our own samplers run. `advice` is what to do after an interruption."""
        return nullcontext()

    def concluded(self, outcome: Result | SideBySide) -> None:
        """Is called even if the outcome could not be written."""

    def written(self, folder: Path) -> None:
        """An outcome's files are in place."""

    def skipped(self, folder: Path) -> None:
        """The run there had finished already."""
