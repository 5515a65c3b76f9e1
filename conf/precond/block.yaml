_target_: plugins.precond.block.Block
diagonal: own  # the diagonal of A'A or R'R: own is the operator's, and mean its average; a lasso also takes rip (m/n, as in the paper) or a number
