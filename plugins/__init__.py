"""Preconditioners and stopping rules, one a file."""
