_target_: pipeline.krylov.bicgstab.BiCGSTAB
max_iter: 1000  # iterations for one solve, at most
