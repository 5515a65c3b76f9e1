_target_: plugins.precond.none.Identity
