"""When a solve tries other ways first. A record names every group, so it must say whether the run was accelerated."""

from collections.abc import Collection

from pipeline.config.catalogue import SOLVER_GROUPS
from pipeline.config.compose import Settings
from pipeline.config.peering import changed_defaults
from pipeline.contracts import (
    BasisPursuit,
    ComplexLasso,
    Composite,
    Conditioned,
    Fact,
    L1LeastSquares,
    PairingError,
    Trait,
)
from pipeline.contracts.lasso import LASSOS

PLAIN_ONLY = ("termination", "nonconvex", "diagnostics")
"""Keys that speak of an interior point method's iterates, of which an accelerated run may have none."""


def suits_acceleration(settings: Settings, facts: Collection[Fact]) -> bool:
    """Whether the problem can be accelerated, and nothing was said of how to solve it."""
    named = changed_defaults(settings).keys()
    return _can_be_accelerated(facts) and named.isdisjoint([*SOLVER_GROUPS, "prefer", *PLAIN_ONLY])


def require_acceleration(settings: Settings, facts: Collection[Fact]) -> None:
    if not _can_be_accelerated(facts):
        raise PairingError(
            f"accelerate=true needs {L1LeastSquares.phrase}, an explicit LP or QP with a diagonal Q, or only "
            f"bounds and {Conditioned.phrase}"
        )
    if Trait.INTERIOR not in facts and ComplexLasso not in facts:
        raise PairingError(f"accelerate=true needs {Trait.INTERIOR.phrase}")
    if idle := [key for key in changed_defaults(settings) if key in PLAIN_ONLY]:
        raise PairingError(f"{' and '.join(idle)} cannot take effect with accelerate=true")


def _can_be_accelerated(facts: Collection[Fact]) -> bool:
    is_separable = Trait.DIAGONAL_Q in facts and Trait.ENTRIES in facts
    is_other = any(kind in facts for kind in (Trait.NONLINEAR, Composite, BasisPursuit))
    is_conditioned = Conditioned in facts and Trait.NO_ROWS in facts
    return any(kind in facts for kind in LASSOS) or ((is_separable or is_conditioned) and not is_other)
