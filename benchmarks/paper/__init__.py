"""The experiments of Wang, Wang & Bouchard-Côté (2020). docs/paper.md sums them up."""
