_target_: plugins.stop.feasible.Feasible
eta: null  # the bound on the complementarity equations' relative residual; null is 0.3 under method=shortstep and 0.05 under method=feasible
tol: 1.0e-13  # a relative residual at which the solve also ends
