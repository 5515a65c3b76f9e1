_target_: pipeline.methods.neighbourhood.Neighbourhood
gamma: 1.0e-3  # every product s*z stays above gamma times mu
symmetric: true  # true keeps them below mu / gamma too, as in Zanetti and Gondzio; false is Rees's neighbourhood
beta: 100  # the infeasibility may fall this many times more slowly than mu
sigma_min: 0.1  # the centring parameter after a long step
sigma_max: 0.5  # the centring parameter after a short step
