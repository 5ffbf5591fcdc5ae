"""The plugin API for outside programs."""

from asmc_bridge.extension.programs import Program, ProgramRun

__all__ = ["Program", "ProgramRun"]
