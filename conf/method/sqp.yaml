_target_: pipeline.methods.sqp.SQP
memory: null  # for an NLP without a Hessian: the steps that limited-memory BFGS keeps; null is 20
check_derivatives: false  # true first compares the derivatives with differences, and refuses wrong ones

prefer:
  krylov: [auto, direct, ppcg]
