"""What `compare` and `select` share: many runs, kept across interruptions, and their files."""
