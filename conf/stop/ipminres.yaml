_target_: plugins.stop.stagnation.IPMINRES
eps: 1.0e-3  # stagnation is a mean relative change below this, over five iterations
itstart: 15  # the indicators are monitored from this iteration on
indicators: [mu]  # those that must stagnate: any of primal, dual and mu
tol: 1.0e-8  # a relative residual at which the solve also ends
guard: true  # accept only directions that reduce the infeasibility, also once tol is met; false is the paper's rule
