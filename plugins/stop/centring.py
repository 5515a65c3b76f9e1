"""What the rules whose theory depends on the outer method's σ share."""

from pipeline.contracts import InnerState, Trait


def centring(state: InnerState, method: Trait) -> float | None:
    """The σ of a direction that aims at σμ. None under any other method, and for the starting point's solves."""
    outer = state.outer
    if method not in state.facts or not (outer.iteration and outer.mu):
        return None
    return 1 + float(state.trial.r_mu.mean()) / outer.mu
