"""The cores and memory that a run may use, and the threads that use them."""
