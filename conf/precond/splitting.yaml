_target_: plugins.precond.splitting.Splitting
rho: 2  # a column enters the basis if it enlarges the volume by more than this factor
