_target_: pipeline.peers.conic.OSQP
polish: true  # solve on the active set at the end
tol: null  # the peer's own tolerance; null starts at our tol, and tightens it until our verifier accepts the answer
