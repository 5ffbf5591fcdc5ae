import io

import pytest

from asmc_bridge.output import progress
from asmc_bridge.output.numbers import format_duration
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.output.screen import summary_text
from made_results import make_result, make_sample


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_estimate_comes_first_and_warnings_last():
    lines = summary_text(make_result(warnings=("The first runs disagree.",))).splitlines()
    assert "-512.35 ± 0.04" in lines[0]
    assert any(line.startswith("Tratio") and "±" in line for line in lines)
    assert lines[-1] == "WARNING: The first runs disagree."


def test_a_small_error_is_not_shown_as_zero():
    assert "-512.346 ± 0.002" in summary_text(make_result(standard_error=0.002))


def test_one_island_says_how_to_get_an_error():
    text = summary_text(make_result(make_sample(islands=1), standard_error=None))
    assert "±" not in text
    assert "--islands" in text


def test_plain_lines_are_sparse(monkeypatch):
    stream = io.StringIO()
    with ProgressDisplay(stream) as display:
        for second in range(8):
            monkeypatch.setattr(progress, "monotonic", lambda second=second: second)
            display("trial", second / 10, 70 - second)
        display.note("refitting")
        display("islands", 0, None)
    assert stream.getvalue().splitlines() == [
        "trial: 0%, about 1 min 10 s left",
        "trial: 50%, about 1 min 05 s left",
        "refitting",
        "islands: 0%",
    ]


def test_a_terminal_gets_a_bar_that_keeps_notes():
    stream = Terminal()
    with ProgressDisplay(stream) as display:
        display("trial", 0.5, 30)
        display.note("refitting")
        display("islands", 1.2, float("inf"))
    text = stream.getvalue()
    for part in ("\rtrial  50% |", "about 30 s left", "\rrefitting\n", "\rislands 100% |"):
        assert part in text
    assert text.count("\n") == 1


@pytest.mark.parametrize(
    ("seconds", "text"), [(4.24, "4.2 s"), (59.7, "1 min 00 s"), (7805, "2 h 10 min")]
)
def test_durations(seconds, text):
    assert format_duration(seconds) == text
