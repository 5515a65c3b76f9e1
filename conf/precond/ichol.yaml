_target_: plugins.precond.ichol.IChol
level: null  # keep entries up to this level of fill; 0 is zero fill
drop: null  # keep entries of at least this size; 0 keeps all, which is Cholesky
fill: null  # keep the largest entries, this many more a column than the matrix has; adaptive lets it follow the length of the solves; 10 if none of the three is given
spare: null  # with fill: further entries a column, used while factorizing and then discarded; null is 5 times fill
ordering: null  # mindegree, rcm or natural; null is mindegree
scaling: null  # scale the matrix to unit diagonal first; null is true
shift: null  # of the diagonal after a first breakdown, and four times more after each other; null is 1e-8
