_target_: pipeline.peers.highs.HiGHS
method: null  # simplex, ipx, hipo, pdlp, hipdlp or qpasm; null is ipx for an LP, and hipo for a QP, or qpasm without highspy-extras
crossover: false  # go on from an interior point to a vertex
tol: null  # the peer's own tolerance; null starts at our tol, and tightens it until our verifier accepts the answer
