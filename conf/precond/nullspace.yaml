_target_: plugins.precond.nullspace.NullSpace
solver: null  # for K: cholesky, lu or amg; null is amg where a factor would be slow or too large, as in 3-D, and else cholesky or lu
