_target_: pipeline.krylov.cg.CG
max_iter: 1000  # iterations for one solve, at most
