_target_: pipeline.krylov.direct.Direct
backend: null  # cholmod or qdldl; null is cholmod where scikit-sparse is installed
refinements: 8  # steps of iterative refinement, at most
