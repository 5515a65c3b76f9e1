_target_: problems.pde.files.Control
# Minimize (y - target)'M(y - target)/2 + beta u'Ru/2 with Ky = Bu + source.
# A file may be npy, npz, mat, mtx or text. Name one array among several as model.mat:K.
K: ???  # the file of the state equation's square matrix, which need not be symmetric
M: ???  # the file of the mass matrix, or of any positive semidefinite weight on the state
target: ???  # the desired state: a number or a file
beta: ???  # the regularization parameter, or cost of the control
B: null  # the file of the matrix through which the control acts; null is M
R: null  # the file of the weight on the control; null is M
source: 0  # the load vector: a number or a file
lower: null  # lower bound on the control: a number or a file; null is none
upper: null  # upper bound on the control, likewise
state_lower: null  # lower bound on the state, likewise
state_upper: null  # upper bound on the state, likewise
reduced: false  # true eliminates the state
l1: 0  # adds this times the sum of |u|, weighted by the row sums of R, which makes the control sparse
