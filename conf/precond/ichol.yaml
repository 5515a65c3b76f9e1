_target_: plugins.precond.ichol.IChol
level: null  # keep nonzeros up to this level of fill; 0 is zero fill
drop: null  # the drop tolerance; 0 keeps all, which is Cholesky
fill: null  # keep the largest nonzeros, this many more per column than the matrix has; adaptive adjusts it to the inner iterations; 10 if none of level, drop and fill is given
spare: null  # with fill: further nonzeros per column, used while factorizing and then discarded; null is 5 times fill
ordering: null  # mindegree, rcm or natural; null is mindegree
scaling: null  # scale the matrix to unit diagonal first; null is true
shift: null  # the diagonal shift after a first breakdown; it grows fourfold with each further one; null is 1e-8
