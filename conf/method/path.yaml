_target_: pipeline.methods.path.PathFollowing
sigma: 0.2  # the centring parameter: each step aims at sigma times mu
step_fraction: 0.995  # the fraction of the step to the boundary that is taken
equal_steps: false  # one step length for the primal and the dual variables
