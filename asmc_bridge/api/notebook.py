"""What a notebook gets in place of a terminal: a progress bar, and work that outlives Ctrl-C."""

import html
import math
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import Lock
from time import monotonic
from typing import Any

from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.output.numbers import format_duration

_SECONDS_BETWEEN_UPDATES = 0.2
_COMPILING = "compiling, which takes about 30 s the first time"
_KEPT = "Interrupted. The work is kept: make the same call again to go on."


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Caller(Observer):
    """Tells the caller's function of progress. If there is none, a notebook gets a bar."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        if self._progress or not in_notebook():
            yield self._progress or (lambda stage, fraction, seconds_left: None)
            return
        bar = _Bar()
        try:
            with CompilationWatch(lambda: bar(_COMPILING, 0.0, None)):
                yield bar
        finally:
            bar.close()


@contextmanager
def work_folder(key: str) -> Iterator[Path]:
    """A temporary folder. In a notebook, one that Ctrl-C leaves is given again for the same key."""
    if not in_notebook():
        with tempfile.TemporaryDirectory(prefix="asmc-") as name:
            yield Path(name)
        return
    folder = Path(_kept().name, key)
    try:
        yield folder
    except KeyboardInterrupt:
        print(_KEPT, file=sys.stderr)
        raise
    except Exception:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


@cache
def _kept() -> "tempfile.TemporaryDirectory[str]":
    """It is removed when the kernel ends."""
    return tempfile.TemporaryDirectory(prefix="asmc-")


class _Bar:
    """Plain HTML, which needs no widgets. Any thread may call it."""

    def __init__(self) -> None:
        self._handle: Any = sys.modules["IPython"].display.DisplayHandle()
        self._handle.display({"text/plain": ""}, raw=True)
        self._stage, self._shown_at, self._lock = "", -math.inf, Lock()

    def __call__(self, stage: str, fraction: float, seconds_left: float | None) -> None:
        with self._lock:
            if stage == self._stage and monotonic() - self._shown_at < _SECONDS_BETWEEN_UPDATES:
                return
            self._stage, self._shown_at = stage, monotonic()
            text = f"{stage}: {fraction:.0%}"
            if seconds_left is not None and 0 <= seconds_left < math.inf:
                text += f", about {format_duration(math.ceil(seconds_left))} left"
            bar = f'<progress value="{fraction:.3f}"></progress> {html.escape(text)}'
            self._handle.update({"text/plain": text, "text/html": bar}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/plain": ""}, raw=True)
