_target_: pipeline.methods.matrixfree.MatrixFree
sigma: 0.1  # each step aims at sigma times mu
sigma_short: 0.5  # takes its place after a step of less than a half
step_fraction: 0.999  # the share of the way to the boundary that a step takes
equal_steps: false  # one step length for the primal and the dual variables
