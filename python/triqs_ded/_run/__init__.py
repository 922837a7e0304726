"""The state of a calculation, the loop that adds samples to it, and its files."""
