"""When a lasso is accelerated. A record names every group, so it must say whether the run was."""

from collections.abc import Collection

from pipeline.config.catalogue import SOLVER_GROUPS
from pipeline.config.compose import Settings
from pipeline.config.peering import changed_defaults
from pipeline.contracts import ComplexLasso, Fact, L1LeastSquares, PairingError, Trait
from pipeline.contracts.lasso import LASSOS

PLAIN_ONLY = ("termination", "nonconvex", "diagnostics")
"""Keys that speak of an interior point method's iterates, of which an accelerated run may have none."""


def suits_acceleration(settings: Settings, facts: Collection[Fact]) -> bool:
    """Whether this is a lasso, with nothing said of how to solve it."""
    return any(kind in facts for kind in LASSOS) and changed_defaults(settings).keys().isdisjoint(
        [*SOLVER_GROUPS, "prefer", *PLAIN_ONLY]
    )


def require_acceleration(settings: Settings, facts: Collection[Fact]) -> None:
    if not any(kind in facts for kind in LASSOS):
        raise PairingError(f"accelerate=true needs {L1LeastSquares.phrase}")
    if Trait.INTERIOR not in facts and ComplexLasso not in facts:
        raise PairingError(f"accelerate=true needs {Trait.INTERIOR.phrase}")
    if idle := [key for key in changed_defaults(settings) if key in PLAIN_ONLY]:
        raise PairingError(f"{' and '.join(idle)} cannot take effect with accelerate=true")
