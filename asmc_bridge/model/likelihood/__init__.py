"""What the host tells a likelihood evaluator, and the plain numpy twin that checks them all."""
