_target_: pipeline.peers.conic.SCS
linear_solver: auto  # auto is its fastest factorization, and cpu_indirect conjugate gradients
tol: null  # the peer's own tolerance; null starts at our tol, and tightens it until our verifier accepts the answer
