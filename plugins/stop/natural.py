import math
from collections import deque
from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, Positive, PositiveCount, StoppingRule, Trait
from plugins.stop.stagnation import reduces_infeasibility

IDEAL_MINRES = (math.sqrt(5) - 1) / 2
"""√(rᵀP⁻¹r) is at least this share of the error, if P is the exact block diagonal preconditioner (Rees (3.5))."""


@dataclass
class Natural(StoppingRule):
    """Stop when the error in the natural norm is below scale · δ√μ (Rees).

    Here δ = 1/(√2‖z‖₁ + ‖A‖₂‖s‖₁), as in Rees's Table 3.1. For CG and projected CG the error is Strakoš and Tichý's
    estimate: what the last `delay` iterations gained is a lower bound on the error before them. For MINRES it is read
    from the residual. The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose bound is out of reach.

    The bound keeps the residual bounded, but not below a vanishing infeasibility, as Rees's Assumption 3 asks. The
    `guard` tests that directly, which he suggests in §2.3.
    """

    scale: Positive
    delay: PositiveCount | None
    tol: Fraction
    guard: bool

    def __post_init__(self) -> None:
        self.uses_trial = self.guard
        self.needs = [(Trait.CG, Trait.PPCG) if self.delay else (Trait.CG, Trait.PPCG, Trait.MINRES)]

    def start(self, state: InnerState) -> None:
        point, self.gains = state.point, deque[float](maxlen=self.delay or 4)
        size = math.sqrt(2) * point.z.sum() + state.constraint_norm * point.s.sum()
        self.bound = self.scale * math.sqrt(state.outer.mu) / size if size else 0.0

    def done(self, state: InnerState) -> bool:
        if self.error(state) <= self.bound and (not self.guard or reduces_infeasibility(state)):
            return True
        return state.relative_residual <= self.tol

    def error(self, state: InnerState) -> float:
        gain = state.krylov.energy_gain
        if gain is None:
            return (state.krylov.preconditioned_norm or 0.0) / IDEAL_MINRES
        self.gains.append(gain)
        return math.sqrt(sum(self.gains)) if len(self.gains) == self.gains.maxlen else math.inf
