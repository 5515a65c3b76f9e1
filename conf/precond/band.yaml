_target_: plugins.precond.band.Band
bandwidth: 1  # diagonals of Q kept on each side of the main one
