"""Presolve's compiled reductions, one family a file, and the graph and the tape that they work on."""
