"""Stopping rules for the inner solves."""
