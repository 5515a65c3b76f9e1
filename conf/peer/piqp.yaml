_target_: pipeline.peers.piqp.PIQP
dense: null  # its dense solver; null is true if a quarter of the entries are nonzero
tol: null  # for its own stopping test; null is our tol, and then tighter ones until our verifier agrees
