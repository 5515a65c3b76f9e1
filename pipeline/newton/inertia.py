"""Inertia control (D'Apuzzo, De Simone and di Serafino §4.3)."""

from pipeline.contracts import Breakdown, InteriorPoint
from pipeline.newton.directions import Newton

FIRST, GROWTH, LARGEST = 1e-4, 4.0, 1e20
"""The first shift and the largest are relative to the size of Q's entries."""


class InertiaControl(Newton):
    """Adds shift · I to H until H is positive definite along the constraints, which makes the step one of descent.

    A wrong inertia shows as a `Breakdown`: pivots of the wrong sign in a factorization, or negative curvature in CG.
    Each iteration tries no shift first, and then a little less than the last one that was needed.
    """

    shift = last_shift = largest_shift = 0.0
    corrections = 0

    def linearize(self, point: InteriorPoint) -> None:
        self.system.may_be_indefinite = True
        self.last_shift, self.shift = self.shift or self.last_shift, 0.0
        super().linearize(point)

    @property
    def is_inexact(self) -> bool:
        return bool(self.shift) or super().is_inexact

    def _regularization(self) -> tuple[float, float]:
        """A factorization may not protect its own pivots here, as that would hide their signs."""
        rho, delta = super()._regularization()
        if self.is_exact:
            rho, delta = self.system.regularization(1e-10 * min(self.curvature, 1.0), 1e-9)
        return rho + self.shift, delta

    def _raise_regularization(self, failure: Breakdown) -> None:
        if self.shift > LARGEST * self.curvature:
            raise failure
        self.shift = GROWTH * self.shift or self.last_shift / 3 or FIRST * self.curvature
        self.largest_shift, self.corrections = max(self.largest_shift, self.shift), self.corrections + 1
