_target_: plugins.precond.jacobi.Jacobi
