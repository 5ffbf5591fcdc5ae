"""Parsimony, as a quick guide to where a subtree may go."""
