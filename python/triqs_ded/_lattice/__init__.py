"""Self-consistency loops around the solver."""
