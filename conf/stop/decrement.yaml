_target_: plugins.stop.decrement.Decrement
eta: 0.05  # the factor by which the residual must fall, in the preconditioner's norm
