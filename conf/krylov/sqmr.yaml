_target_: pipeline.krylov.sqmr.SQMR
max_iter: 1000  # for one solve
