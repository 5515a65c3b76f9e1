_target_: pipeline.peers.lasso.FISTA
restart: true  # drop a momentum that points uphill
lipschitz: null  # the squared norm of A, if you would tell it; null finds the step by backtracking
goal: null  # an objective at which it stops without any proof; null stops it at tol
