_target_: pipeline.peers.conic.SCS
linear_solver: auto  # auto is its fastest factorization, and cpu_indirect conjugate gradients
tol: null  # for its own stopping test; null is our tol, and then tighter ones until our verifier agrees
