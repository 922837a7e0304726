"""From averages to values, errors and warnings; `solve` and `load`."""
