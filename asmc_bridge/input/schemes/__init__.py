"""Partition files: which sites make each subset, and under what model."""
