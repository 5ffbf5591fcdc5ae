"""What `compare`, `select` and `try-move` share: many runs, kept until done, and their files."""
