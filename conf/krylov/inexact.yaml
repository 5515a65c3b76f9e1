_target_: pipeline.krylov.inexact.Inexact
backend: null  # supernodal, cholmod or qdldl; null is supernodal
refinements: 8  # steps of iterative refinement, at most
forcing: 1.0e-2  # the relative residual that is allowed, over the relative gap; 0 is as accurate as krylov=direct
single: null  # true starts with factors in single precision, and false never uses them; null does if factorizing is expensive
