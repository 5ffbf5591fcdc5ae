import math

import pytest

from asmc_bridge.execution import runner


@pytest.fixture(autouse=True)
def one_step_slices(monkeypatch):
    """So that even a short run is stored part-way through its tasks."""
    monkeypatch.setattr(runner, "SLICE_SECONDS", 0.0)
    monkeypatch.setattr(runner, "RECORDING_SHARE", math.inf)
