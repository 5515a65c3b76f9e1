_target_: pipeline.krylov.direct.Direct
backend: null  # cholmod or qdldl; null is cholmod where scikit-sparse is installed
refinements: 5  # steps of iterative refinement, at most
