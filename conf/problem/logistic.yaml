_target_: problems.logistic.problem.Logistic
path: null  # a LIBSVM file with two classes, plain or gzipped; null generates data
samples: null  # of generated data; null is 1000
features: null  # of generated data; null is 200
tau: null  # weight of the 1-norm; null is 0.05 times the least that makes the solution zero

prefer:
  method: [pdncg]
