"""`compare`: several methods on one analysis."""
