_target_: pipeline.peers.pdlp.PDLP
tol: null  # the peer's own tolerance; null starts at our tol, and tightens it until our verifier accepts the answer
