_target_: long_step.LongStep
step: 0.9  # both step lengths must reach this
loose: 1.0e-4  # the bound on the relative residual if they do
tight: 1.0e-8  # the bound if they do not
