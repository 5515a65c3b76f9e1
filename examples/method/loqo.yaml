_target_: loqo.Loqo
step_fraction: 0.95  # the share of the way to the boundary that a step goes
