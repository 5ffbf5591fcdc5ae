"""Clock trees: rooted, with an age for each node and a rate for each branch.

The chain holds one as an unrooted tree with an extra tip, number 0, that has no data and hangs
from the root. The likelihood is then unchanged, and splits seen from tip 0 are clades. So the
partials, the constraints and the reference's topologies serve both kinds of tree.

A branch's *span* is its duration times the clock rate, and its length is its span times its rate.
"""
