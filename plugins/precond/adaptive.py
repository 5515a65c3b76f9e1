"""Incomplete Cholesky whose fill follows the length of the solves, as in PRQP."""

from collections.abc import Callable
from typing import Any

from pipeline.contracts import Matrix, Vector
from pipeline.linalg.incomplete import IncompleteCholesky, Ordering

FILLS = (0, 2, 5, 10, 20, 40, 80)
"""The last bounds the memory."""


class AdaptiveCholesky(IncompleteCholesky):
    """D'Apuzzo, De Simone and di Serafino §5 choose the fill anew at each outer iteration, but give no rule.

    Ours weighs the solves against the factorization, whose cost beside one iteration's grows with the fill. A solve of
    over 10 + 2 · fill iterations moves up one place in `FILLS`, and one of under a quarter of that moves down.
    """

    def __init__(
        self,
        limits: Callable[[int], tuple[int | None, float, int | None, int]],
        ordering: Ordering,
        scaling: bool,
        shift: float,
    ) -> None:
        """`limits` gives the level, drop, fill and spare that go with a fill."""
        super().__init__(*limits(0), ordering, scaling, shift)
        self.choices = [IncompleteCholesky(*limits(fill), ordering, scaling, shift).limits for fill in FILLS]
        """The same, for each of `FILLS`, in the form that the factorization reads."""
        self.place = self.wanted = self.largest_fill = self.longest = 0

    def solved(self, iterations: int) -> None:
        self.longest, worth = max(self.longest, iterations), 10 + 2 * FILLS[self.place]
        move = (self.longest > worth) - (self.longest < worth / 4)
        self.wanted = min(max(self.place + move, 0), len(FILLS) - 1)

    def factorize(self, matrix: Matrix) -> None:
        self.matrix, self.place, self.limits, self.longest = matrix, self.wanted, self.choices[self.wanted], 0
        self.largest_fill = max(self.largest_fill, FILLS[self.place])
        super().factorize(matrix)

    def solve(self, b: Vector) -> Vector:
        if self.wanted > self.place:  # more fill need not wait for a new matrix, which may never come
            self.factorize(self.matrix)
        return super().solve(b)

    def details(self) -> dict[str, Any]:
        return super().details() | {"largest_fill": self.largest_fill}
