_target_: plugins.stop.progress.Progress
bound: 100  # the most that a slack or multiplier may change, relative to its value
omega: null  # the fraction of each infeasibility that a full step must remove; null is 1 - sigma / 2 under method=neighbourhood, whose proof needs over 1 - sigma, and else 0.9
tol: 1.0e-10  # a relative residual at which the solve also ends
