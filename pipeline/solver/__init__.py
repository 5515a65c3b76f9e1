"""Runs an outer method, verifies its iterates and decides the status."""
