import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from pipeline.contracts import Fraction, InnerState, Positive, PositiveCount, StoppingRule, Trait
from plugins.stop.centring import centring
from plugins.stop.stagnation import reduces_infeasibility

BLOCK_DIAGONAL, AUGMENTED_LAGRANGIAN = (math.sqrt(5) - 1) / 2, math.sqrt(1 - 1 / math.sqrt(2))
"""√(rᵀP⁻¹r) is at least this share of the error, if P is the ideal preconditioner of its kind (Rees's Table 3.1)."""


@dataclass
class Natural(StoppingRule):
    """Stop when the error in the natural norm is below scale · δ√μ (Rees).

    Here δ = 1/(√2‖z‖₁ + ‖A‖₂‖s‖₁), as in Rees's Table 3.1. For CG and projected CG the error is Strakoš and Tichý's
    estimate: what the last `delay` iterations gained is a lower bound on the error before them. For MINRES it is read
    from the residual. The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose bound is out of reach.

    The bound keeps the residual bounded, but not below a vanishing infeasibility, as Rees's Assumption 3 asks. The
    `guard` tests that directly, which he suggests in §2.3. A full step may leave half of an infeasibility, or under his
    own method the share σ/2, since his Lemma 2.6 needs a share below σ.
    """

    scale: Positive
    delay: PositiveCount | None
    tol: Fraction
    guard: bool

    def __post_init__(self) -> None:
        self.uses_trial = self.guard
        self.needs = [(Trait.CG, Trait.PPCG) if self.delay else (Trait.CG, Trait.PPCG, Trait.MINRES)]
        self.bounds: list[float] = []

    def start(self, state: InnerState) -> None:
        point, self.gains = state.point, deque[float](maxlen=self.delay or 4)
        size = math.sqrt(2) * point.z.sum() + state.constraint_norm * point.s.sum()
        self.bound = self.scale * math.sqrt(state.outer.mu) / size if size else 0.0
        self.share = (centring(state, Trait.NEIGHBOURHOOD) or 1.0) / 2
        self.ideal = AUGMENTED_LAGRANGIAN if Trait.AUGMENTED_LAGRANGIAN in state.facts else BLOCK_DIAGONAL
        if state.outer.iteration:
            self.bounds.append(float(self.bound))

    def done(self, state: InnerState) -> bool:
        if self.error(state) <= self.bound and (not self.guard or reduces_infeasibility(state, self.share)):
            return True
        return state.relative_residual <= self.tol

    def details(self) -> dict[str, Any]:
        return {"largest_bound": max(self.bounds), "smallest_bound": min(self.bounds)} if self.bounds else {}

    def error(self, state: InnerState) -> float:
        gain = state.krylov.energy_gain
        if gain is None:
            return (state.krylov.preconditioned_norm or 0.0) / self.ideal
        self.gains.append(gain)
        return math.sqrt(sum(self.gains)) if len(self.gains) == self.gains.maxlen else math.inf
