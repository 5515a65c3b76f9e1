_target_: pipeline.peers.pdlp.PDLP
tol: null  # for its own stopping test; null is our tol, and then tighter ones until our verifier agrees
