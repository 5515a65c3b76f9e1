_target_: problems.lasso.Lasso
# A file may be npy, npz, mat, mtx or text. Name one array among several as data.mat:A.
A: ???  # the file of the matrix, dense or sparse, real or complex
b: ???  # the file of the right-hand side
tau: null  # weight of the 1-norm; null is 1e-3 times the largest entry of |A'b|
sigma: null  # in place of tau: a bound on the norm of the residual, which makes it basis pursuit
weights: null  # the file of a weight for each coefficient in the 1-norm; null is 1 for all
positive: false  # true keeps the coefficients at or above zero
intercept: false  # true fits a constant too, which is not penalized
truth: null  # the file of the true coefficients, if you know them

prefer:
  system: [condensed]
  krylov: [cg]
