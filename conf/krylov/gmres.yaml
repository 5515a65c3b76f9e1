_target_: pipeline.krylov.gmres.GMRES
max_iter: 1000  # iterations for one solve, at most
restart: 50  # iterations between restarts; each keeps two vectors
