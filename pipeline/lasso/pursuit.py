"""Basis pursuit, min ‖w‖₁ subject to ‖Aw − b‖ ≤ σ, as a sequence of lassos that each start from the last one's point.

Its dual is max bᵀy − σ‖y‖ subject to ‖Aᵀy‖∞ ≤ 1. The lasso with the data b + d gives a pair that lacks only the right
residual: y = (b + d − Aw)/τ is dual feasible and complementary to w, and Aw − b = d − τy.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import PairingError, Steps, Trait, Vector
from pipeline.contracts.stall import Stall
from pipeline.lasso.descent import steered
from pipeline.lasso.design import Design, Fit
from pipeline.lasso.first_order import LONGEST, SHORTEST
from pipeline.lasso.verifier import PursuitVerifier
from pipeline.linalg.vectors import largest, norm
from pipeline.newton.inner import Counts
from pipeline.prepare.chain import Chain
from pipeline.solver.driver import drive
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import FAILED, SOLVED, STOPPED, Outcome, Reason, Stage, Task
from pipeline.verify.accuracy import Candidate, Solution

EXACT = 1e-6
"""A σ below this share of ‖b‖ would need a τ that is lost in rounding, and is met by shifting the data."""
FIRST, LAST = 0.03, 1e-11
"""τ where the data are shifted, at the start; and the least τ. Both are shares of the τ that makes w zero."""
FALL = 0.1
"""τ falls by at most this factor in one step."""
LOOSEST, TIGHTER = 1e-2, 0.03
"""The tolerance of the first lasso, and that of a later one as a share of the error so far."""
LEAST_SQUARES = 1e-6
"""Below this share of τ, a residual is tried as a proof of infeasibility."""
IDLE_STEPS, PATIENCE = 4, 12
"""The outer iterations, of steps and of lassos, that may pass without halving the error."""


@dataclass(frozen=True)
class Pursuit(Stage):
    name = "pursuit"

    stages: tuple[Stage, ...]
    """Those of a lasso."""
    takes_start: bool

    def run(self, task: Task, past: Outcome) -> Outcome:
        if task.setup.diagnostics:
            raise PairingError("diagnostics record the Newton systems of one solve, and basis pursuit takes several")
        run = PursuitIterations(task, past, self)
        return run.completed(run.follow(run.tests()), details=run.details, is_exact=False)


class PursuitIterations(Iterations):
    """An outer iteration is one lasso, which is solved only as accurately as the error so far warrants.

    With `accelerate` and a σ above zero, steps that adjust τ as they go come first, for as long as they gain.
    """

    def __init__(self, task: Task, past: Outcome, stage: Pursuit) -> None:
        super().__init__(task, past)
        assert isinstance(task.verifier, PursuitVerifier)
        self.verifier, self.stage, self.counts, self.spent = task.verifier, stage, Counts(), Counter[str]()
        self.design, self.path = Design(self.verifier.lasso), Path(self.verifier)
        self.details: dict[str, Any] = {}

    def products(self) -> int:
        return self.design.count + self.spent["operator_products"]

    def tests(self) -> Iterator[Outcome | None]:
        fit = self.design.zero
        yield self._judged(self.verifier.of(fit.w, fit.r, -fit.r, fit.g))
        if not self.path.highest:
            yield self._infeasible(self.latest, fit.r) or Outcome(Reason.STALLED, "Aᵀb is zero")
        if self.task.options.accelerate and not self.path.shifts:
            fit = yield from self._steps()
        yield from self._lassos(fit.r)

    def _judged(self, point: Candidate) -> Outcome | None:
        self.latest, length = point, float(bool(self.history))
        self.record(self.consider(point), self.path.tau, Steps(length, length), point.solution.x.copy)
        return Outcome(Reason.CONVERGED) if point.accuracy.error <= self.tol else None

    def _steps(self) -> Generator[Outcome | None, None, Fit]:
        verifier, counts, stall = self.verifier, self.counts, Stall(0.5)
        steps = steered(self.design, verifier.sigma)
        while True:
            for _ in range(min(max(counts.inner_iterations // 4, SHORTEST), LONGEST)):
                (fit, self.path.tau), counts.inner_iterations = next(steps), counts.inner_iterations + 1
                is_due = abs(norm(fit.r) / verifier.sigma - 1) < 1e-2
                if is_due and verifier.accuracy(fit.w, fit.r, -fit.r, fit.g)[1].error <= self.tol:
                    break
                self.task.clock.check()
            yield self._judged(verifier.of(fit.w, fit.r, -fit.r, fit.g))
            accuracy = self.latest.accuracy
            if stall.idle(accuracy.error, norm(fit.r)) >= IDLE_STEPS:
                self.details["choices"] = [f"iteration {len(self.history)}: a sequence of lassos, as the steps stalled"]
                return fit

    def _lassos(self, r: Vector) -> Iterator[Outcome | None]:
        model, stall, y, tol = self.verifier.model, Stall(0.5), -r, math.inf
        while True:
            (start, _, z), error = self.latest.solution, self.latest.accuracy.error
            tol = max(min(TIGHTER * error, tol / 2, LOOSEST), self.tol / 4)
            tau, data = self.path.advance(r, y)
            ending = self._solved(data, tau, tol, start, tau * z)
            if ending.reason in SOLVED and len(ending.history) == 1 and not self.path.shifts and start.any():
                # A small fall of τ hardly shows in a lasso's gap, so the start gets the 1-norm that σ calls for.
                growth = (norm(r) - self.path.sigma) * norm(y) / self.latest.accuracy.objective
                ending = self._solved(data, tau, tol, (1 + max(growth, -0.5)) * start, tau * z)
            if ending.reason in STOPPED or not ending.best:
                yield Outcome(ending.reason, ending.message)
            assert ending.best
            r = self.design.A @ (w := model.coefficients(ending.best.solution.x)) - model.b
            y = (data - model.b - r) / tau
            has_failed = ending.reason not in SOLVED and ending.best.accuracy.error > max(tol, 0.5 * error)
            verdict = self._judged(self.verifier.of(w, r, y, -(self.design.AT @ y)))
            if not verdict and (has_failed or tau <= LEAST_SQUARES * self.path.highest):
                verdict = self._infeasible(self.latest, r)
            if not verdict and has_failed:
                reason = ending.reason if ending.reason in FAILED else Reason.MAX_ITER
                verdict = Outcome(reason, f"{ending.message}, in the lasso with tau={tau:.1e}")
            if not verdict and stall.idle(self.latest.accuracy.error, tau) >= PATIENCE:
                verdict = Outcome(Reason.STALLED, f"little progress in {PATIENCE} lassos")
            yield verdict

    def _infeasible(self, point: Candidate, r: Vector) -> Outcome | None:
        """The result is then the point of least residual, and its y is the proof."""
        if not self.verifier.proves_infeasible(-r):
            return None
        self.best = point._replace(solution=point.solution._replace(y=-r))
        return Outcome(Reason.INFEASIBLE, f"the least residual has the norm {norm(r):.6g}, which is above sigma")

    def _solved(self, b: Vector, tau: float, tol: float, x: Vector, z: Vector) -> Outcome:
        task, lasso = self.task, self.verifier.lasso.with_data(b, tau, tol)
        is_warm = x.any() and self.stage.takes_start and Trait.OWN_START not in task.setup.method.gives
        setup, chain = task.setup.again(lasso.qp, tol=tol), Chain(lasso.qp, False, False)
        start = Solution(x, np.empty(0), z) if is_warm else None
        ending = drive(Task(lasso.qp, lasso, chain, setup, task.clock, start), self.stage.stages)
        self.spent += ending.counts + Counter(operator_products=int(b is not self.verifier.model.b))
        for name in vars(self.counts):
            vars(self.counts)[name] += ending.counts[name]
        self.details |= {key: value for key, value in ending.details.items() if key not in ("start", "choices")}
        return ending


class Path:
    """Chooses each lasso's τ and data.

    For σ > 0 the data stay, and τ is sought at which ‖r‖ = σ. On a fixed real support ‖r‖² is linear in τ², so the
    secant method in those terms ends once the support is right.

    For σ = 0 the data are shifted by d = τy, which is the method of multipliers, or Bregman's iteration. It too ends
    once the support is right. τ falls whenever the residual does not.
    """

    def __init__(self, verifier: PursuitVerifier) -> None:
        self.b, self.sigma, self.shifts = (
            verifier.model.b,
            verifier.sigma,
            verifier.sigma <= EXACT * verifier.lasso.size,
        )
        self.tau = self.highest = largest(verifier.model.pulls(-verifier.lasso.correlation))
        self.earlier: tuple[float, float] | None = None
        """τ and ‖r‖ of the lasso before the latest."""

    def advance(self, r: Vector, y: Vector) -> tuple[float, Vector]:
        earlier, self.earlier = self.earlier, (self.tau, size := norm(r))
        if not self.shifts:
            self.tau = max(self._secant(earlier, size), LAST * self.highest)
            return self.tau, self.b
        if earlier is None:
            self.tau *= FIRST
            return self.tau, self.b
        if size > FALL * earlier[1]:
            self.tau = max(FALL * self.tau, LAST * self.highest)
        return self.tau, self.b + max(self.tau - self.sigma / (norm(y) or 1.0), 0.0) * y

    def _secant(self, earlier: tuple[float, float] | None, size: float) -> float:
        """‖r‖/τ falls as τ grows, so τσ/‖r‖ lies between τ and the root."""
        tau, safe = self.tau, self.tau * self.sigma / (size or self.sigma)
        if earlier is None or (size - earlier[1]) * (tau - earlier[0]) <= 0:
            return safe
        slope = (size**2 - earlier[1] ** 2) / (tau**2 - earlier[0] ** 2)
        root = math.sqrt(max(tau**2 + (self.sigma**2 - size**2) / slope, 0.0))
        return min(max(root, FALL * tau), safe) if size > self.sigma else max(min(root, tau / FALL), safe)
