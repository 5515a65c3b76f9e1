"""Linear algebra that the solver and the plugins share."""
