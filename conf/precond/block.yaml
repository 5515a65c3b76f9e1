_target_: plugins.precond.block.Block
diagonal: own  # of A'A or R'R: own is the operator's; the paper's constant is mean (its average), or for a lasso rip (m/n) or a number
