_target_: pipeline.krylov.ppcg.PPCG
max_iter: 1000  # iterations for one solve, at most
