_target_: plugins.precond.schur.Schur
approximation: null  # constant, barrier or diagonal; null is constant for PDE control and diagonal otherwise
solver: null  # cholesky, amg or spectral; null is spectral where it applies and cholesky otherwise
mass: diagonal  # how the first block is inverted: diagonal, or chebyshev for PDE control
chebyshev_steps: null  # with mass=chebyshev; null is 5
coarsening: null  # with solver=amg: classical or aggregation; null is classical
cycles: null  # with solver=amg; null is 2
