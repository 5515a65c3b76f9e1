_target_: pipeline.peers.lasso.SPGL1
radius: null  # the 1-norm of the solution, if you would tell it; null searches for it
goal: null  # an objective at which it stops without any proof; null stops it at tol
