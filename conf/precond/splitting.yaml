_target_: plugins.precond.splitting.Splitting
rho: 2  # a column enters the basis if it enlarges the volume by more than this factor
switch: 50  # the diagonal alone is used until a solve takes this many iterations, or one for every 20 rows; 0 starts with a basis
