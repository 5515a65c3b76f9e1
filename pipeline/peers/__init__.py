"""Other people's solvers, which run in place of ours only where `peer=` names one. A user's own subclasses `Peer`."""

from pipeline.peers.peer import Answer, Peer, Task

__all__ = ["Answer", "Peer", "Task"]
