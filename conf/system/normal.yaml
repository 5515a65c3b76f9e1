_target_: pipeline.systems.normal.Normal
primal_regularization: null  # added to H; null is 1e-10, or 1e-16 where a factorization needs no more
dual_regularization: null  # added to D; null is as for H. After a breakdown both are raised for a while, unless they are 0
proximal: false  # true adds an adaptive dual proximal term to D, which shortens iterative solves
