_target_: pipeline.krylov.perturbed.Perturbed
backend: null  # supernodal, cholmod or qdldl; null is supernodal
refinements: 8  # steps of iterative refinement, at most
noise: 1.0e-12  # the standard deviation of what is added to each entry of a solution
