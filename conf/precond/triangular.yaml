_target_: plugins.precond.triangular.Triangular
approximation: null  # constant, barrier or diagonal; null is constant for PDE control and diagonal otherwise
solver: null  # cholesky, amg, ichol or spectral; null is ichol for `diagonal`, else spectral if it applies, else cholesky
mass: diagonal  # how the first block is inverted: diagonal, or chebyshev for PDE control
chebyshev_steps: null  # with mass=chebyshev; null is 5
coarsening: null  # with solver=amg: classical or aggregation; null is classical
cycles: null  # with solver=amg; null is 3
level: null  # with solver=ichol, as for precond=ichol
drop: null  # with solver=ichol, as for precond=ichol
fill: null  # with solver=ichol, as for precond=ichol
spare: null  # with solver=ichol, as for precond=ichol
ordering: null  # with solver=ichol, as for precond=ichol
scaling: null  # with solver=ichol, as for precond=ichol
shift: null  # with solver=ichol, as for precond=ichol
