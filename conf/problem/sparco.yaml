_target_: problems.sparco.problem.Sparco
id: 7  # the problem's number: 2, 3, 5, 6, 7, 9, 10, 11, 401, 402, 403, 601, 602, 603, 701, 702, 902 or 903
tau: null  # weight of the 1-norm; null is 1e-3 times the largest entry of |A'b|
sigma: null  # in place of tau: a bound on the norm of the residual, which makes it basis pursuit
snr: 60.0  # dB of the white noise that is added to b; null adds none
explicit: false  # true forms A as a dense matrix, so that krylov=direct applies

prefer:
  system: [condensed]
  krylov: [cg]
