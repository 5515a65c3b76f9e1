_target_: problems.lasso.Lasso
# A file may be npy, npz, mat, mtx or text. Name one array among several as data.mat:A.
A: ???  # the file of the matrix, dense or sparse
b: ???  # the file of the right-hand side
tau: null  # weight of the 1-norm; null is 1e-3 times the largest entry of |A'b|
intercept: false  # true fits a constant too, which is not penalized
truth: null  # the file of the true coefficients, if you know them

prefer:
  system: [condensed]
  krylov: [cg]
