_target_: pipeline.peers.peer.NoPeer
