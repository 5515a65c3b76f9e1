_target_: plugins.stop.natural.Natural
scale: 1  # multiplies Rees's tolerance
delay: null  # iterations over which cg and ppcg estimate the error; null is 4
tol: 1.0e-14  # a relative residual at which the solve also ends
guard: true  # accept only directions that reduce the infeasibility; false is the paper's rule
