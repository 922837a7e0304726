"""`DEDSolver` and `solve_generic`, on the containers of TRIQS."""
