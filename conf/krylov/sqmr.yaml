_target_: pipeline.krylov.sqmr.SQMR
max_iter: 1000  # iterations for one solve, at most
