"""What the estimators share: the engine, annealing as a task, islands, and warnings."""
