_target_: plugins.stop.forcing.Forcing
variant: newton  # stop=forcing as in inexact Newton methods
eta: 0.1  # the forcing term
tol: 1.0e-12  # a relative residual at which the solve also ends
