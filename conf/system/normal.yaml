_target_: pipeline.systems.normal.Normal
primal_regularization: 1.0e-10  # added to H; raised for a while after a breakdown
dual_regularization: 1.0e-10  # added to D; likewise
