"""Poisson control with Q1 finite elements."""
