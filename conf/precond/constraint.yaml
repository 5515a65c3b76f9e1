_target_: plugins.precond.constraint.Constraint
solver: null  # cholesky or ichol of the Schur complement, or ldl of the whole; null is cholesky, or ldl if A has dense columns
reuse: false  # keep a factor over several outer iterations, by PRQP's two conditions
sparsify: null  # leave out the entries of A below this share of the largest in their row; null keeps all
level: null  # with solver=ichol, as for precond=ichol
drop: null  # with solver=ichol, as for precond=ichol
fill: null  # with solver=ichol, as for precond=ichol
spare: null  # with solver=ichol, as for precond=ichol
ordering: null  # with solver=ichol, as for precond=ichol
scaling: null  # with solver=ichol, as for precond=ichol
shift: null  # with solver=ichol, as for precond=ichol
