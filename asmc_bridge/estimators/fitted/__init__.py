"""The default method: annealing between a fitted reference and the posterior."""
