_target_: plugins.precond.coarse.Coarse
cells: null  # a side of the coarsest grid, which is dense; null is 2 to 4, or the square root of twice the pixels a side if the problem has no grids between
