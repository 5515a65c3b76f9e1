_target_: plugins.stop.progress.Progress
bound: 100  # on the change of each slack and multiplier, relative to its value
omega: 0.9  # the share of each infeasibility that a full step must remove
tol: 1.0e-10  # the residual test, which always applies
