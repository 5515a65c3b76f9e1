_target_: plugins.precond.augmented_lagrangian.AugmentedLagrangian
weight: identity  # W is D plus gamma times: identity, or the diagonal of the Schur complement
gamma: 1.0e-4  # smaller means fewer iterations, and a first block that is harder to factorize
solver: cholesky  # for the first block: cholesky or ichol
level: null  # with solver=ichol: the level of fill, as for precond=ichol
drop: null  # with solver=ichol: the drop tolerance
fill: null  # with solver=ichol: extra nonzeros per column, or adaptive
spare: null  # with solver=ichol: further nonzeros per column, kept only while factorizing
ordering: null  # with solver=ichol: mindegree, rcm or natural
scaling: null  # with solver=ichol: scale to unit diagonal
shift: null  # with solver=ichol: the first shift after a breakdown
