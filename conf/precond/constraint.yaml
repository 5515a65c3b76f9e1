_target_: plugins.precond.constraint.Constraint
solver: null  # cholesky or ichol of the Schur complement, or ldl of the whole; null is cholesky, or ldl if A has dense columns
reuse: false  # keep a factor over several outer iterations, by PRQP's two conditions
sparsify: null  # leave out the entries of A below this fraction of the largest in their row; null keeps all
zero_block: false  # leave D out of the preconditioner; it suits few inequality rows, most of them active
level: null  # with solver=ichol: the level of fill, as for precond=ichol
drop: null  # with solver=ichol: the drop tolerance
fill: null  # with solver=ichol: extra nonzeros per column, or adaptive
spare: null  # with solver=ichol: further nonzeros per column, kept only while factorizing
ordering: null  # with solver=ichol: mindegree, rcm or natural
scaling: null  # with solver=ichol: scale to unit diagonal
shift: null  # with solver=ichol: the first shift after a breakdown
