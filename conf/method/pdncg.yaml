_target_: pipeline.methods.pdncg.PrimalDualNewtonCG
mu: null  # the first smoothing parameter; null follows from the data
reduction: 0.2  # continuation multiplies mu by this, until the smoothing no longer shows in the gap
primal_dual: true  # false linearizes g = Dx as it stands: plain Newton CG

prefer:
  krylov: [cg]
  precond: [huber]
  stop: [newton]
