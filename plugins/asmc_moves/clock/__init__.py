"""Moves on clock trees."""

from asmc_moves.clock import ages, clades, fossils, rates

MOVES = [*ages.MOVES, *clades.MOVES, *fossils.MOVES, *rates.MOVES]
