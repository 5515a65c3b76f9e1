_target_: plugins.precond.triangular.Triangular
approximation: null  # the approximation of the Schur complement: constant, barrier or diagonal; null is constant for symmetric control with B = R = M, a free state and a beta that is not small, barrier for other control problems, else diagonal
solver: null  # for the Schur block: cholesky, lu, amg, ichol or spectral; null is ichol with approximation=diagonal, else the first that applies of spectral, amg (where a factor would be slow or too large, as in 3-D), cholesky and lu
mass: null  # how the first block is inverted: diagonal, or chebyshev for PDE control; null is nine Chebyshev steps with solver=amg on symmetric control with B = R = M, else diagonal
chebyshev_steps: null  # with mass=chebyshev: steps in one application; null is 5
coarsening: null  # with solver=amg: classical or aggregation; null is aggregation for a symmetric state equation, else classical
cycles: null  # with solver=amg: V-cycles in one application; null is 2
level: null  # with solver=ichol: the level of fill, as for precond=ichol
drop: null  # with solver=ichol: the drop tolerance
fill: null  # with solver=ichol: extra nonzeros per column, or adaptive
spare: null  # with solver=ichol: further nonzeros per column, kept only while factorizing
ordering: null  # with solver=ichol: mindegree, rcm or natural
scaling: null  # with solver=ichol: scale to unit diagonal
shift: null  # with solver=ichol: the first shift after a breakdown
