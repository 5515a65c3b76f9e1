_target_: pipeline.krylov.auto.AutoSolver
keep_system: null  # true allows no Newton system but that of the run; null is true if you named one, or an option of one
