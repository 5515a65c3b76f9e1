"""How `krylov=auto` selects an inner solver, and changes it during a solve."""
