_target_: pipeline.methods.path.PathFollowing
sigma: 0.2  # each step aims at sigma times mu
step_fraction: 0.995  # the share of the way to the boundary that a step takes
equal_steps: false  # one step length for the primal and the dual variables
