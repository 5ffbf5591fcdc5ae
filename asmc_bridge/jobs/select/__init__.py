"""`select`: several models of the same data."""
