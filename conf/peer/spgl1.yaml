_target_: pipeline.peers.lasso.SPGL1
radius: null  # the 1-norm of the solution, if you know it; null searches for it
goal: null  # an objective value at which it stops, with no test of optimality; null stops it at tol
