"""Moves on clock trees."""

from asmc_moves.clock import ages, clades, fossils, jumps, rates

MOVES = [*ages.MOVES, *clades.MOVES, *fossils.MOVES, *jumps.MOVES, *rates.MOVES]
