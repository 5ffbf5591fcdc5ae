"""The kernel for models with suffixes: any states, a matrix for each category, chained rates.

Its transition matrices come from a series in the rate matrix, and need no eigensystem.
"""
