_target_: problems.logistic.problem.Logistic
path: null  # a LIBSVM file with two classes, plain or gzipped; null generates data
samples: null  # the number of generated samples; null is 1000
features: null  # the number of generated features; null is 200
penalty: l1  # l1 is tau times the 1-norm of the coefficients, and ridge is tau times their squared 2-norm
tau: null  # the penalty's weight; null is 0.5 for ridge, and for l1 0.05 times the smallest value that makes the solution zero
intercept: false  # true fits a constant too, which is not penalized

prefer:
  method: [pdncg]
