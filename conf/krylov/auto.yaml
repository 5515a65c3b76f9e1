_target_: pipeline.krylov.auto.AutoSolver
keep_system: null  # true forbids switching to another Newton system; null is true if you set system or one of its options
