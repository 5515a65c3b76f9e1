_target_: plugins.petsc.solver.Petsc
max_iter: 1000  # iterations for one solve, at most
options: null  # PETSc's own, as in "-ksp_type minres"; they go before the defaults, which are GMRES with a Schur field split and hypre for a control problem, and else with MUMPS
