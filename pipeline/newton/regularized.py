"""A Newton system with its inner solver, regularized further whenever that breaks down."""

from collections.abc import Callable, Sized

from pipeline.contracts import Breakdown, Direction, Iterate, OuterState, Trait, Trial, Vector
from pipeline.linalg.vectors import largest
from pipeline.newton.form import Form, Residuals
from pipeline.newton.inner import Inner, SolverChanged
from pipeline.newton.progress import InnerProgress, Task
from pipeline.newton.proximal import Proximal
from pipeline.newton.system import NewtonSystem

LARGEST_REGULARIZATION = 1e-2


class Regularized:
    """What the interior point methods and pdNCG share. `history` has a row for each iterate that was measured."""

    point: Iterate
    residuals: Residuals
    outer: OuterState

    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        inner: Inner,
        tol: float,
        history: Sized,
        curvature: float,
    ) -> None:
        self.form, self.system, self.inner, self.tol, self._history = form, system, inner, tol, history
        self.curvature = curvature
        """The size of Q's entries, which sets the units of z/s and of the regularization."""
        self.boost, self.proximal = 1.0, Proximal()
        self.regularization_raises = 0
        system.setup(form)

    @property
    def iteration(self) -> int:
        return len(self._history)

    @property
    def is_exact(self) -> bool:
        return self.inner.is_exact

    def _linearized(self) -> None:
        """Take up a new `point`, with its `residuals` and `outer`."""
        self.boost = max(1.0, self.boost / 10)
        self._update()

    def _solve(
        self,
        r_mu: Vector,
        trial: Callable[[InnerProgress], Trial],
        start: Direction | None = None,
        is_predictor: bool = False,
    ) -> Direction:
        while True:
            b, recover = self.system.reduce(self.residuals, r_mu)
            task = Task(b, recover, start.solution if start else None, self.outer, trial, is_predictor)
            try:
                return self.inner.solve(task)
            except Breakdown as failure:
                self._raise_regularization(failure)
            except SolverChanged:
                pass
            self._update()
            start = None

    def _update(self) -> None:
        while True:
            self.system = self._steered()
            rho, delta = self._regularization()
            if self.system.proximal:
                rho, delta = max(rho, self.proximal.rho), max(delta, self.proximal.delta)
            self.system.update(self.point, self.outer, rho, delta)
            try:
                return self.inner.update(self.system)
            except Breakdown as failure:
                self._raise_regularization(failure)
            except SolverChanged:
                pass

    def _steered(self) -> NewtonSystem:
        return self.inner.steer(self.system, self.outer)

    def _regularization(self) -> tuple[float, float]:
        """A factorization protects its own pivots, and refines that away. The normal equations must invert H first."""
        default = 1e-16 if self.is_exact and Trait.NORMAL not in self.system.gives else 1e-10
        rho = default * min(self.curvature, 1.0)
        if default > 1e-16:  # ρ limits a step to about a cost over ρ
            rho *= min(1.0, max(1e-4, 10 / (largest(self.point.x) or 1.0)))
        is_condensed = Trait.CONDENSED in self.system.gives  # products with AᵀD⁻¹A carry noise of ε/δ
        rho, delta = self.system.regularization(rho, 1e-8 if is_condensed else default)
        return self.boost * rho, self.boost * delta

    def _raise_regularization(self, failure: Breakdown) -> None:
        """Rounding can spoil a factorization or a definite operator; more regularization restores it."""
        if not 0 < max(self._regularization()) <= LARGEST_REGULARIZATION:
            raise failure
        self.boost *= 100
        self.regularization_raises += 1
