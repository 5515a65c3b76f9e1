"""The inner solvers, one a file."""
