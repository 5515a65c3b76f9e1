_target_: plugins.stop.natural.Natural
scale: 1  # of Rees's tolerance
delay: null  # iterations over which cg and ppcg estimate the error; null is 4
tol: 1.0e-14  # the residual test, which always applies
guard: true  # accept only directions that reduce the infeasibility; false is the paper's rule
