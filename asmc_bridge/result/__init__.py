"""What runs return, as plain data: one run's result and sample, and several side by side."""

from asmc_bridge.result.run import MoveBand, MoveRecord, Result, TraceRow

__all__ = ["MoveBand", "MoveRecord", "Result", "TraceRow"]
