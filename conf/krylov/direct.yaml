_target_: pipeline.krylov.direct.Direct
backend: null  # supernodal, cholmod or qdldl; null is supernodal
refinements: 8  # steps of iterative refinement, at most
