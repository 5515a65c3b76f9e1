_target_: pipeline.methods.feasible.Feasible
gamma: 0.5  # every product s*z stays between gamma times mu and mu / gamma
sigma: 0.5  # the centring parameter: each step aims at sigma times mu

prefer:
  stop: [feasible]
