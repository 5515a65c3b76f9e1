import math
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Fraction, InnerState, StoppingRule, Trait, Vector

SHORT_STEP, LONG_STEP = (0.3, 2.0), (0.05, math.inf)
"""The η for which each method keeps its worst-case iteration count, and the norm that goes with it."""
FEASIBLE = 0.01
"""An infeasibility under this share of the outer tolerance counts as none."""


@dataclass
class Feasible(StoppingRule):
    """Stop when the direction stays feasible and its complementarity residual is below η times the right-hand side.

    Gondzio's inexact feasible method (lecture 2), whose theory allows a residual in ZΔs + SΔz = σμe − SZe alone. So
    the solve's residual is moved there, into the slacks and multipliers. What none of them can take up must vanish.
    The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose bound is out of reach.
    """

    eta: Fraction | None
    tol: Fraction

    needs = ((Trait.FEASIBLE_SHORT_STEP, Trait.FEASIBLE_LONG_STEP),)
    uses_trial = True
    absorption = math.inf

    def start(self, state: InnerState) -> None:
        eta, self.order = SHORT_STEP if Trait.FEASIBLE_SHORT_STEP in state.facts else LONG_STEP
        self.bound = (self.eta or eta) * self._size(state.trial.r_mu)

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= self.tol:
            return True
        outer, (primal, dual) = state.outer, state.trial.newton_residual
        is_feasible = max(primal / outer.primal_scale, dual / outer.dual_scale) <= FEASIBLE * outer.tol
        return is_feasible and self._size(state.trial.complementarity_residual) <= self.bound

    def _size(self, v: Vector) -> float:
        return float(np.linalg.norm(v, self.order)) if v.size else 0.0
