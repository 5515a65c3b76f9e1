_target_: plugins.precond.augmented_lagrangian.AugmentedLagrangian
weight: identity  # W is D plus gamma times: identity, or the diagonal of the Schur complement
gamma: 1.0e-4  # smaller means fewer iterations, and a first block that is harder to factorize
solver: cholesky  # for the first block: cholesky or ichol
level: null  # with solver=ichol, as for precond=ichol
drop: null  # with solver=ichol, as for precond=ichol
fill: null  # with solver=ichol, as for precond=ichol
spare: null  # with solver=ichol, as for precond=ichol
ordering: null  # with solver=ichol, as for precond=ichol
scaling: null  # with solver=ichol, as for precond=ichol
shift: null  # with solver=ichol, as for precond=ichol
