_target_: plugins.precond.block.Block
