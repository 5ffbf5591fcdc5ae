"""The plugin API for reading and writing files."""

from asmc_bridge.analysis.characters import any_state, decode, encode, symbol_masks
from asmc_bridge.analysis.genetic_codes import GENETIC_CODES
from asmc_bridge.analysis.limits import MAX_SITES, MAX_TAXA, check_matrix
from asmc_bridge.analysis.notation import format_columns, format_distribution
from asmc_bridge.analysis.words import check_words, state_names, translate
from asmc_bridge.extension.formats import (
    Alignment,
    Draw,
    Exporter,
    ObjectReader,
    Reader,
    SampleReader,
    Sequences,
    Writer,
)
from asmc_bridge.input.text import read_text

__all__ = [
    "GENETIC_CODES",
    "MAX_SITES",
    "MAX_TAXA",
    "Alignment",
    "Draw",
    "Exporter",
    "ObjectReader",
    "Reader",
    "SampleReader",
    "Sequences",
    "Writer",
    "any_state",
    "check_matrix",
    "check_words",
    "decode",
    "encode",
    "format_columns",
    "format_distribution",
    "read_text",
    "state_names",
    "symbol_masks",
    "translate",
]
