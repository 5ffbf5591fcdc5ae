"""Random trees, and alignments that evolve on a tree."""
