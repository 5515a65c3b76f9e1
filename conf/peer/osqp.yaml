_target_: pipeline.peers.conic.OSQP
polish: true  # solve on the active set at the end
tol: null  # for its own stopping test; null is our tol, and then tighter ones until our verifier agrees
