"""Multi-energy tomography."""
