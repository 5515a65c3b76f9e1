_target_: pipeline.methods.matrixfree.MatrixFree
sigma: 0.1  # the centring parameter: each step aims at sigma times mu
sigma_short: 0.5  # the centring parameter after a step length below 0.5
step_fraction: 0.999  # the fraction of the step to the boundary that is taken
equal_steps: false  # one step length for the primal and the dual variables
