_target_: pipeline.methods.potential.PotentialReduction
nu: null  # the potential function's parameter, divided by the number of complementary pairs; null is 10, or 6 from 15,000 variables and rows
beta: 100  # the infeasibility may fall this many times more slowly than mu

prefer:
  stop: [prqp]
