"""What runs return, as plain data: one run's result and sample, and several side by side."""

from asmc_bridge.result.run import Bounds, MoveBand, MoveRecord, Result, TraceRow

__all__ = ["Bounds", "MoveBand", "MoveRecord", "Result", "TraceRow"]
