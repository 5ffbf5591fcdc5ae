"""Checks that tell a plugin's author whether it is correct. The built-in plugins pass them too."""

from asmc_bridge.testing.likelihood import check_likelihood
from asmc_bridge.testing.moves import assert_move_is_correct, check_move

__all__ = ["assert_move_is_correct", "check_likelihood", "check_move"]
