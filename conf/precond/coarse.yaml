_target_: plugins.precond.coarse.Coarse
cells: null  # a side of the coarse grid; null is the square root of twice the pixels a side
