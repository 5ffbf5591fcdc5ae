"""Shows how far a run has come."""

from __future__ import annotations

import math
from contextlib import suppress
from threading import Lock
from time import monotonic
from typing import TYPE_CHECKING, Any, Self, TextIO

from asmc_bridge.output.numbers import format_duration

if TYPE_CHECKING:
    from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 5.0


class ProgressDisplay:
    """A bar on a terminal; elsewhere, a plain line for each new stage and every few seconds.

    Any thread may call it. A stream that can no longer be written does not stop the run.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._terminal = stream.isatty()
        self._bar: tqdm[Any] | None = None
        self._stage: str | None = None
        self._last_line = -math.inf
        self._lock = Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock, suppress(OSError):
            if self._bar is not None:
                self._bar.close()
            self._bar = None

    def __call__(self, stage: str, fraction: float, seconds_left: float | None = None) -> None:
        """Report that a share `fraction` of the stage is done."""
        fraction = min(max(0.0, fraction), 1.0)
        left = ""
        if seconds_left is not None and 0 <= seconds_left < math.inf:
            left = f"about {format_duration(math.ceil(seconds_left))} left"
        with self._lock, suppress(OSError):
            is_new, self._stage = stage != self._stage, stage
            if self._terminal:
                self._draw(stage, fraction, left, is_new)
            elif is_new or monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
                self._last_line = monotonic()
                line = f"{stage}: {fraction:.0%}" + (left and f", {left}")
                print(line, file=self._stream, flush=True)

    def note(self, text: str) -> None:
        """Print a line that stays, above the bar."""
        with self._lock, suppress(OSError):
            if self._bar is not None:
                self._bar.clear()
            print(text, file=self._stream, flush=True)
            if self._bar is not None:
                self._bar.refresh()

    def _draw(self, stage: str, fraction: float, left: str, is_new: bool) -> None:
        if self._bar is None:
            from tqdm import tqdm  # A batch job need not pay for the import.

            self._bar = tqdm(
                desc=stage,
                total=1.0,
                file=self._stream,
                leave=False,
                miniters=0,
                dynamic_ncols=True,
                bar_format="{desc} {percentage:3.0f}% |{bar}| {elapsed}{postfix}",
            )
        self._bar.set_description_str(stage, refresh=False)
        self._bar.set_postfix_str(left, refresh=False)
        self._bar.n = fraction
        if is_new:
            self._bar.refresh()
        else:
            self._bar.update(0)
