_target_: plugins.precond.nullspace.NullSpace
