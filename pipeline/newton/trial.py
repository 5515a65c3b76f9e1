"""The indicators of Zanetti and Gondzio (§3): what the outer method would reach if the inner solve stopped now."""

from collections.abc import Callable
from functools import cached_property

from pipeline.linalg.vectors import largest
from pipeline.newton.form import Form, Residuals
from pipeline.newton.point import Direction, Point, Steps


class TrialPoint:
    """Implements `contracts.Trial` with vector operations only, from the direction's recurred by-products."""

    def __init__(
        self, form: Form, point: Point, residuals: Residuals, step_rule: Callable[[Direction], Steps], d: Direction
    ) -> None:
        self.form, self.point, self.residuals, self.step_rule, self.direction = form, point, residuals, step_rule, d

    @cached_property
    def steps(self) -> Steps:
        return self.step_rule(self.direction)

    @cached_property
    def mu(self) -> float:
        return self.point.mu_after(self.direction, self.steps)

    @property
    def primal(self) -> float:
        return self._reached.primal_norm

    @property
    def dual(self) -> float:
        return self._reached.dual_norm

    @cached_property
    def relative_change(self) -> float:
        return max(largest(self.direction.s / self.point.s), largest(self.direction.z / self.point.z))

    @cached_property
    def newton_residual(self) -> tuple[float, float]:
        full = self.form.residuals_after(self.residuals, self.direction, Steps(1.0, 1.0))
        return full.primal_norm, full.dual_norm

    @cached_property
    def _reached(self) -> Residuals:
        return self.form.residuals_after(self.residuals, self.direction, self.steps)
