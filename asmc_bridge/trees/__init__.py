"""Trees as arrays and as text. Nothing here knows of data or models."""
