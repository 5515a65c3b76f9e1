_target_: pipeline.peers.lbfgsb.LBFGSB
memory: 10  # the pairs of vectors that it keeps
goal: null  # an objective at which it stops without any proof; null stops it at tol
