_target_: plugins.precond.schilders.Schilders
rho: 2  # a column enters the basis if it enlarges the volume by more than this factor
