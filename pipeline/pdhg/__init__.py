"""Restarted reflected Halpern PDHG, a first-order method for an LP or a QP whose Q is diagonal."""
