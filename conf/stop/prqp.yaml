_target_: plugins.stop.forcing.Forcing
variant: prqp  # stop=forcing as PRQP sets it: the default of method=potential
eta: 1  # the forcing term
tol: 1.0e-12  # a relative residual at which the solve also ends
