"""What every stage uses: array types, argument checks, warnings and safe file writes."""
