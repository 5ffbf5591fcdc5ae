"""The plugin API for reading, writing, reshaping and summarising trees."""

from asmc_bridge.summary.draws import equally_weighted
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.trees.newick import format_newick, parse_newick
from asmc_bridge.trees.rooting import assemble, in_time, prune, reroot, unroot

__all__ = [
    "assemble",
    "equally_weighted",
    "format_newick",
    "in_time",
    "parse_newick",
    "prune",
    "reroot",
    "summarise",
    "unroot",
]
