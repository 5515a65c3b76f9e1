"""A solve by `method=pdncg`: the method works on the smoothed problem, and is judged on the user's own."""

import numpy as np

from pipeline.contracts import QP, Composite, Diagonal, L1LeastSquares, SquaredLoss
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.newton.smoothed import SmoothedForm
from pipeline.solver.judge import Judge, Verdict
from pipeline.solver.run import Run
from pipeline.verify.accuracy import Accuracy, Products, Solution
from pipeline.verify.composite import CompositeVerifier


class SmoothedRun(Run):
    def _pose(self, qp: QP) -> tuple[Judge, Form]:
        judge = SmoothedJudge(qp, self.chain, self.options)
        if model := qp.find(Composite):
            judge.verifier = CompositeVerifier(qp)
        else:
            lasso, diagonal = qp.get(L1LeastSquares), qp.get(Diagonal).values[: qp.n // 2]
            model = Composite(SquaredLoss(lasso.b), lasso.A, lambda weights: diagonal, lasso.tau)
        return judge, SmoothedForm(model)


class SmoothedJudge(Judge):
    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """A lasso's point is split as w = u − v, and meets the same test as an interior point method's."""
        if lasso := self.verifier.qp.find(L1LeastSquares):
            w, y, _ = solution
            solution = Solution(np.maximum(np.r_[w, -w], 0.0), np.empty(0), lasso.tau + np.r_[y, -y])
        return super().measure(solution)

    def _certified(self, newton: Newton, point: Point) -> Verdict | None:
        """There are no constraints, and the objective is never negative."""
        return None
