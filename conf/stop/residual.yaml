_target_: plugins.stop.residual.Residual
tol: 1.0e-8  # the bound on the residual, relative to the first one
