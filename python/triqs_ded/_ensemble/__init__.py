"""Batches of models through the core; their sums and averages; ranks and threads."""
