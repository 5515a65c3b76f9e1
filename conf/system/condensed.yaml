_target_: pipeline.systems.condensed.Condensed
primal_regularization: null  # added to H; null is 1e-10, or 1e-16 where a factorization needs no more
dual_regularization: null  # added to D; null is 1e-8, as 1/D magnifies rounding. After a breakdown both are raised for a while, unless they are 0
proximal: false  # true adds an adaptive dual proximal term to D, which shortens iterative solves
