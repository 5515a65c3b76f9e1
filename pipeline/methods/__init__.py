"""The outer methods, one a file."""
