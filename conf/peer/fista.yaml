_target_: pipeline.peers.lasso.FISTA
restart: true  # adaptive restart: reset the momentum when it points uphill
lipschitz: null  # the squared norm of A, if you know it; null finds the step by backtracking
goal: null  # an objective value at which it stops, with no test of optimality; null stops it at tol
