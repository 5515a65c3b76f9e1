_target_: pipeline.krylov.ppcg.PPCG
max_iter: 1000  # for one solve
