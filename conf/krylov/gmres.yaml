_target_: pipeline.krylov.gmres.GMRES
max_iter: 1000  # for one solve
restart: 50  # iterations between restarts; each keeps two vectors
