import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.contracts import Fraction, InnerState, Iterate, Positive, StoppingRule, Trait
from pipeline.linalg.vectors import norm
from plugins.stop.centring import centring

LONGEST_STEP = 0.99
"""Freund and Jarre's bound vanishes at a full step, which no inexact solve could then take."""


@dataclass
class Forcing(StoppingRule):
    """Stop when the residual is below η times a measure of the outer iterate, such as μ.

    The residual is b − Ku for every Krylov method. The variants are those of D'Apuzzo, De Simone and di Serafino (35)
    and (40), and of Rees §5.1. The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose bound is out of reach.
    """

    variant: Literal["mu", "bellavia", "baryamureeba_steihaug", "freund_jarre", "prqp", "newton"]
    eta: Positive
    tol: Fraction

    uses_trial = True

    def __post_init__(self) -> None:
        self.gives = [Trait.RESIDUAL_RULE] if self.variant == "newton" else []
        self.sigma: float | None = None

    def start(self, state: InnerState) -> None:
        self.sigma = centring(state, Trait.POTENTIAL)  # such a method aims at σμ = sᵀz/ρ

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= self.tol:
            return True
        order = 1 if self.variant == "baryamureeba_steihaug" else 2
        return bool(np.linalg.norm(state.residual, order) <= self.bound(state))

    def bound(self, state: InnerState) -> float:
        outer, point = state.outer, state.point
        gap = outer.mu * outer.pairs
        match self.variant:
            case "mu":
                return self.eta * outer.mu
            case "bellavia":  # her forcing term must be below 1/√pairs
                return self.eta * outer.mu * math.sqrt(outer.pairs)
            case "baryamureeba_steihaug":
                return self.eta * gap
            case "freund_jarre":
                return self.eta * (1 - min(*state.trial.steps, LONGEST_STEP)) * max(outer.dual, outer.mu)
            case "prqp":  # the gap over the potential's ρ, and the outer tolerance near the end
                bound = self.eta * (self.sigma * outer.mu if self.sigma else gap / _papers_rho(point))
                return min(bound, outer.tol) if outer.gap <= 10 * outer.tol else bound
            case "newton":
                return self.eta * math.hypot(outer.primal, outer.dual, norm(point.s * point.z))


def _papers_rho(point: Iterate) -> float:
    """For a method that has no ρ of its own."""
    size = point.x.size + point.y.size
    return (6 if size >= 15_000 else 10) * size
