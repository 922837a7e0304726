"""What was asked: baths, levels and the interaction, with their symmetries and scales."""
