_target_: plugins.stop.progress.Progress
bound: 100  # the most that a slack or multiplier may change, relative to its value
omega: 0.9  # the share of each infeasibility that a full step must remove
tol: 1.0e-10  # a relative residual at which the solve also ends
