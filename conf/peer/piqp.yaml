_target_: pipeline.peers.piqp.PIQP
dense: null  # its dense solver; null is true if a quarter of the entries are nonzero
tol: null  # the peer's own tolerance; null starts at our tol, and tightens it until our verifier accepts the answer
