_target_: pipeline.krylov.cr.CR
max_iter: 1000  # iterations for one solve, at most
