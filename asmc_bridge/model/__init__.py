"""The posterior: priors with their exact draws, the substitution process, and particles."""
