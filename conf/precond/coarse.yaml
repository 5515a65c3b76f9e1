_target_: plugins.precond.coarse.Coarse
cells: null  # the width in cells of the coarsest grid, which is solved densely; null is 2 to 4, or sqrt(2 q) for a q x q image with no intermediate grids
