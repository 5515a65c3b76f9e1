_target_: plugins.precond.nystrom.Nystrom
rank: 100  # products spent on the approximation, and the most vectors that it keeps
