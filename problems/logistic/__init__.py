"""Sparse logistic regression, and the LIBSVM files that hold its data."""
