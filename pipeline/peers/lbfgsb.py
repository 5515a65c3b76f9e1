import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from pipeline.contracts import PositiveCount, Trait, Vector
from pipeline.lasso.verifier import LassoVerifier
from pipeline.peers.peer import Task
from pipeline.peers.watched import Race, Watched
from pipeline.verify.accuracy import Products, Solution, Verifier

RESTARTS = 5
"""Its line search fails once rounding hides the decrease, well before the gradient is small. Then it starts anew."""


@dataclass
class LBFGSB(Watched):
    """SciPy's L-BFGS-B, for bounds alone. It needs only products, and our verifier stops it, off its clock."""

    memory: PositiveCount = 10
    goal: float | None = None

    needs, package = (Trait.NO_ROWS,), "scipy"

    def prepare(self, task: Task) -> Verifier:
        return (LassoVerifier if LassoVerifier.fits(task.qp) else Verifier)(task.qp, task.tol)

    def run(self, verifier: Verifier, race: Race) -> None:
        qp, none = verifier.qp, np.empty(0)
        anchor = np.clip(0.0, qp.lower, qp.upper)
        Qx, slope = np.zeros(qp.n), qp.c

        def change_and_gradient(x: Vector) -> tuple[float, Vector]:
            """The objective is taken from the anchor's, so that its last changes are not lost in its rounding."""
            nonlocal Qx
            Qx, race.products = qp.Q @ x, race.products + 1
            gradient = Qx + qp.c
            return 0.5 * float((x - anchor) @ (gradient + slope)), gradient

        def visit(intermediate_result: OptimizeResult) -> None:
            with race.clock.paused():
                x, error = intermediate_result.x.copy(), math.inf
                if self.goal is None:
                    solution = Solution(x, none, verifier.variables.admissible(Qx + qp.c))
                    error = verifier.measure(solution, Products(Qx, none, np.zeros(qp.n))).error
                race.visit(x, float(x @ (qp.c + 0.5 * Qx)) + qp.offset, error)

        options = {"ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9, "maxcor": self.memory}
        race.point, bounds = anchor, Bounds(qp.lower, qp.upper)
        for _ in range(RESTARTS):
            anchor, before = race.point, race.iterations
            if anchor.any():
                slope = change_and_gradient(anchor)[1]
            minimize(change_and_gradient, anchor, (), "L-BFGS-B", True, bounds=bounds, callback=visit, options=options)
            if race.iterations == before:
                return
