_target_: pipeline.krylov.symmlq.SYMMLQ
max_iter: 1000  # iterations for one solve, at most
