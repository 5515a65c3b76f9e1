_target_: pipeline.methods.pdncg.PrimalDualNewtonCG
mu: null  # the first smoothing parameter; null follows from the data
reduction: 0.2  # continuation multiplies mu by this, until the smoothing error is negligible in the gap
primal_dual: true  # false linearizes g = t / r as it stands, which is plain Newton CG

prefer:
  krylov: [cg]
  precond: [huber]
  stop: [decrement]
