"""A lasso's matrix, with its products counted, and the points that are made from them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.contracts import Vector
from pipeline.contracts.composite import DataMatrix
from pipeline.lasso.verifier import LassoVerifier
from pipeline.linalg.vectors import dot
from pipeline.newton.form import TimedMultiplier
from pipeline.verify.accuracy import Accuracy, Candidate


class Fit(NamedTuple):
    w: Vector
    r: Vector
    """Aw − b."""
    g: Vector
    """Aᵀr."""
    is_fresh: bool = True
    """Whether r was computed from w, and not by a recurrence."""


class Design:
    def __init__(self, verifier: LassoVerifier) -> None:
        self.model = verifier.model
        A, self.b, self.tau = self.model.A, self.model.b, self.model.tau
        self.tol, self.entries, (self.m, self.n) = verifier.tol, verifier.qp.find(DataMatrix), A.shape
        self.A, self.AT = TimedMultiplier(A), TimedMultiplier(verifier.transposed)
        self.verifier, self.correlation, self.gram_entries = verifier, verifier.correlation, 0
        squares = verifier.lengths**2
        self.squares = np.where(squares > 0, squares, squares.max() or 1.0)
        """The diagonal of AᵀA. A zero may be a poor estimate, and must not keep its coefficient out."""

    @property
    def count(self) -> int:
        """One product is one with A and one with Aᵀ. An entry of AᵀA is the share 1/n of either."""
        return math.ceil((self.A.count + self.AT.count + self.gram_entries / self.n) / 2)

    @cached_property
    def zero(self) -> Fit:
        self.AT.count += 1  # the verifier has made this product
        return Fit(np.zeros(self.n), -self.b, -self.correlation)

    def at(self, w: Vector) -> Fit:
        r = self.A @ w - self.b
        return Fit(w, r, self.AT @ r)

    def accuracy(self, fit: Fit) -> Accuracy:
        return self.verifier.accuracy(fit.w, fit.g, 0.5 * dot(fit.r, fit.r))

    def candidate(self, fit: Fit) -> Candidate:
        """In the QP's variables. No status rests on a recurred residual."""
        fit = fit if fit.is_fresh else self.at(fit.w)
        solution, products = self.verifier.split(fit.w, fit.g + self.correlation)
        return Candidate(solution, self.accuracy(fit), products)
