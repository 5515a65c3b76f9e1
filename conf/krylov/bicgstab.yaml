_target_: pipeline.krylov.bicgstab.BiCGSTAB
max_iter: 1000  # for one solve
