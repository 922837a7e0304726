"""The solver for DCore. DCore's main process must not load MPI, so a worker does the solve."""
