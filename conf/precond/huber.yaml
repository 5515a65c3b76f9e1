_target_: plugins.precond.huber.Huber
rho: null  # replaces the Hessian of the loss; null is that Hessian's diagonal, or an estimate of it
