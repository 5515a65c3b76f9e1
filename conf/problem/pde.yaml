_target_: problems.pde.control.PoissonControl
nc: 6  # the mesh width is 2^-nc
dim: 2  # the dimension, 2 or 3
beta: 1.0e-4  # the regularization parameter, or cost of the control
lower: 0  # lower bound on the control; null is none
upper: 20  # upper bound on the control; null is none
reduced: false  # true eliminates the state
state_lower: null  # lower bound on the state; null is none
state_upper: null  # upper bound on the state; null is none
target: null  # the desired state: a number, or an array or image file; null is a Gaussian bump
source: 0  # f in -div(a grad y) = u + f: a number or a file
boundary: 0  # the state on the boundary: a number or a file
domain: square  # square (the cube in 3-D) or lshape
contrast: 1  # a is this on alternate cells of a 4 x 4 checkerboard, and 1 on the others
reaction: 0  # k in -div(a grad y) + k y^3 = u + f; above 0 the problem is a nonlinear program
l1: 0  # adds this times the integral of |u|, which makes the control sparse
prefer:
  krylov: [cg, minres]
  precond: [schur, jacobi]
