_target_: pipeline.methods.barrier.Barrier
reduction: 0.2  # mu is multiplied by this once its barrier problem is solved, and falls faster near the end
step_fraction: 0.99  # the fraction-to-the-boundary parameter; it nears 1 as the gap closes
memory: null  # for an NLP without a Hessian: the steps that limited-memory BFGS keeps; null is 20
check_derivatives: false  # true first compares an NLP's derivatives with differences, and refuses wrong ones

prefer:
  krylov: [auto, direct, ppcg]
