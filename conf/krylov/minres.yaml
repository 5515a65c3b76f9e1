_target_: pipeline.krylov.minres.MINRES
max_iter: 1000  # iterations for one solve, at most
