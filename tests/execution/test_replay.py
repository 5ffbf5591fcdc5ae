"""Whatever part of a run's work was stored, going on from it gives the same result."""

from dataclasses import replace

import msgspec
import pytest

import asmc_bridge
from asmc_bridge.execution.packing import unpack
from asmc_bridge.jobs.inference import run_with
from asmc_bridge.settings import Settings
from interrupting import CASES, Cut, cut_after, essence
from made_analyses import simulated


class Journal:
    """A `TaskStore` that lists what is put in it."""

    seconds = 0.0

    def __init__(self, entries=()):
        self.get = dict(entries).get
        self.entries = []

    def put(self, key, value, seconds):
        self.entries.append((key, value))


def timeless(entries):
    """Less the moves' effects, which hold their times. `essence` compares the rest of those."""
    stored = [(key, msgspec.msgpack.decode(value)) for key, value in entries]
    for _, progress in stored:
        if isinstance(progress, dict):
            del progress["tally"]["effects"]
    return [(key, msgspec.msgpack.encode(value)) for key, value in stored]


@pytest.mark.parametrize("case", CASES)
def test_a_run_goes_on_exactly_and_repeats_no_step(registry, case):
    analysis, options = CASES[case]()
    settings, whole = Settings(**options), Journal()
    expected = essence(run_with(registry, analysis, settings, None, whole))
    for share in (0.3, 0.8):
        cut = int(share * len(whole.entries))
        rest = Journal(whole.entries[:cut])
        assert essence(run_with(registry, analysis, settings, None, rest)) == expected
        assert cut and timeless(rest.entries) == timeless(whole.entries[cut:])


def test_the_work_of_another_seed_is_not_taken_up(registry):
    analysis, options = CASES["dsmc"]()
    first = Journal()
    run_with(registry, analysis, Settings(**options), None, first)
    second = Journal(first.entries)
    run_with(registry, analysis, replace(Settings(**options), seed=2), None, second)
    assert second.entries and not dict(second.entries).keys() & dict(first.entries).keys()


def test_a_tighter_tolerance_reuses_the_search(tmp_path):
    analysis = simulated(4, 60)
    asmc_bridge.run(analysis, checkpoint=tmp_path, seed=1, tolerance=0.1)
    stages = set()
    tighter = {"seed": 1, "tolerance": 0.09}
    result = asmc_bridge.run(
        analysis, checkpoint=tmp_path, progress=lambda stage, *_: stages.add(stage), **tighter
    )
    assert stages and "first runs" not in stages
    assert essence(result) == essence(asmc_bridge.run(analysis, **tighter))


def test_a_time_limit_counts_the_time_before_the_interruption(registry):
    settings, store = Settings(seed=1, time_limit=1000), Journal()
    store.seconds = 1000.0
    result = run_with(registry, simulated(5, 30), settings, None, store)
    assert result.seconds > 1000
    readings = [value for key, value in store.entries if key.startswith("reading")]
    assert readings and all(unpack(value, float) == 0 for value in readings)


def test_the_same_call_goes_on_and_another_is_refused(tmp_path):
    analysis, options = CASES["dsmc"]()
    with pytest.raises(Cut):
        asmc_bridge.run(analysis, checkpoint=tmp_path, progress=cut_after(10), **options)
    with pytest.raises(asmc_bridge.InputError, match="the data have changed"):
        asmc_bridge.run(simulated(5, 30, seed=1), checkpoint=tmp_path, **options)
    result = asmc_bridge.run(analysis, checkpoint=tmp_path, **options | {"seed": None})
    assert essence(result) == essence(asmc_bridge.run(analysis, **options))
