_target_: pipeline.peers.lbfgsb.LBFGSB
memory: 10  # the pairs of vectors that it keeps
goal: null  # an objective value at which it stops, with no test of optimality; null stops it at tol
