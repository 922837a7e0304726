"""The solver for solid_dmft."""
