"""The six kinds of component that Hydra composes. A built-in one has no privilege over a user's.

A component is a class whose constructor takes its options, usually a dataclass. Its YAML file names the class and holds
the defaults, and the annotations give the ranges that are checked. Constructors must be cheap: planning builds every
candidate to read its `needs` and `gives`. The first line of the docstring is what `python -m pipeline list` shows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts.inner import InnerState, KrylovState, Operator
from pipeline.contracts.nlp import NLP
from pipeline.contracts.outer import InteriorPoint, NewtonSolver, StepPolicy
from pipeline.contracts.qp import QP
from pipeline.contracts.traits import SPD, Fact, Need, Trait, members
from pipeline.contracts.types import Matrix, Vector


class Component:
    needs: Collection[Need] = ()
    """What the problem and the other components must give. Set it in the constructor if it depends on options."""
    gives: Collection[Fact] = ()

    def launch(self) -> None:
        """Called for a run's `krylov` before anything is built or written. Only the first MPI rank returns."""

    def details(self) -> dict[str, Any]:
        """Numbers and names for the record, read once the solve has ended."""
        return {}


class Problem(Component, ABC):
    @abstractmethod
    def build(self, rng: np.random.Generator) -> QP | NLP: ...

    def outline(self) -> Collection[Fact] | None:
        """What `build(rng).facts()` will be, if known: a bad pairing is then refused before anything is allocated."""
        return None

    def inputs(self) -> list[Path]:
        """The files that `build` reads. Their content is part of a run's identity."""
        return []


class Method(Component, ABC):
    """An outer method. The solver verifies each iterate, and decides when to stop."""

    gives: Collection[Fact] = (Trait.INTERIOR,)

    def policy(self, pairs: int) -> StepPolicy:
        """How it steps on a problem with this many finite bounds. Read once, before `iterates`."""
        return StepPolicy()

    @abstractmethod
    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        """The starting point, then one point for each outer iteration. It returns only if it has no further step."""


class System(Component, ABC):
    """A Newton system Ku = b: some form of

        [ H   Aᵀ ] [  Δx ]   [ f ]
        [ A  −D  ] [ −Δy ] = [ g ],    H = Q + diag(theta),  D = diag(d).

    `theta` holds z/s of the bounds, `d` holds s/z of the inequality rows, and both include the regularization.
    `gives` says which form: `Trait.AUGMENTED`, `NORMAL`, `CONDENSED` or `UNREDUCED`.

    The solver sets the attributes below. For a form other than the one above, define `equations`, `right_hand_side`
    and `recover` too.
    """

    qp: QP
    """The problem as it is solved: presolved and scaled, unless the preconditioner uses its structure."""
    theta: Vector
    d: Vector
    mu: float
    size: int
    Q: Matrix
    """`Q @ v`, `A @ v` and `AT @ w` are counted products with one vector, unlike those with `qp.Q` and `qp.A`."""
    A: Matrix
    AT: Matrix

    def equations(self) -> tuple[int, int]:
        """How many of K's equations stand for the first block row and for the second. They come in this order."""
        return self.qp.n, self.qp.m

    def refresh(self) -> None:
        """Called whenever `theta` and `d` have changed."""

    def renew(self) -> None:
        """Called when `qp` is about to become the model of an NLP at its next iterate. It drops cached properties."""
        for name in [name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)]:
            delattr(self, name)

    def right_hand_side(self, f: Vector, g: Vector) -> Vector:
        return np.concatenate([f, g])

    def recover(self, u: Vector, f: Vector, g: Vector) -> tuple[Vector, Vector]:
        """Δx and Δy from a solution u, which may be inexact."""
        return u[: f.size], -u[f.size :]

    @abstractmethod
    def __matmul__(self, u: Vector) -> Vector:
        """The product with this system's matrix. It is counted."""

    @abstractmethod
    def matrix(self) -> Matrix:
        """The explicit matrix, as a CSC array whose pattern is the same at each iteration. Needs `Trait.ENTRIES`."""

    @abstractmethod
    def diagonal(self) -> Vector:
        """The diagonal of `matrix()`, without forming it. Needs `Trait.KNOWN_DIAGONAL`."""

    def hessian(self) -> Matrix:
        """H, as a CSC array. Needs `Trait.ENTRIES`."""
        return sp.csc_array(self.qp.Q + sp.diags_array(self.theta))

    def hessian_diagonal(self) -> Vector:
        """The diagonal of H, which is positive. Needs `Trait.KNOWN_DIAGONAL`."""
        diagonal = self.qp.diagonal()
        assert diagonal is not None, "a plugin that reads the diagonal must need Trait.KNOWN_DIAGONAL"
        return np.abs(diagonal) + self.theta


class Preconditioner(Component, ABC):
    """An approximation P of the system's matrix: set up once, updated for each outer iterate, applied in each step."""

    needs: Collection[Need] = ()
    gives: Collection[Fact] = SPD
    uses_basis: bool = False
    """Whether it now holds a basis of [A I], and so can `cover` a residual."""

    def uses_structure(self, qp: QP) -> bool:
        """Whether `qp.structure` will be read, which rules out presolve and scaling."""
        wanted = (fact for need in self.needs for fact in members(need))
        return any(isinstance(fact, type) and fact in qp.facts() for fact in wanted)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        """Called once, before the first `update`."""

    def renew(self, system: System, rng: np.random.Generator) -> None:
        """Called before `update` when `system.qp` has become the model of an NLP at its next iterate."""
        self.setup(system, rng)

    def update(self, system: System) -> None:
        """Called whenever `theta` and `d` have changed."""

    @abstractmethod
    def apply(self, r: Vector) -> Vector:
        """P⁻¹r, as a new array. `r` must not be changed."""

    def cover(self, r: Vector) -> Vector:
        """The v with [A I]v = r that is zero outside the basis."""
        raise NotImplementedError

    def observe(self, v: Vector, Kv: Vector) -> None:
        """Called with each product that the Krylov method makes, and so at no cost in products.

        Both arrays are read-only and will be overwritten, so copy what you keep. P must stay the same throughout a
        solve: change it in `solved` or `update`.
        """

    def solved(self, iterations: int) -> None:
        """Called after each inner solve, for a preconditioner that adapts to the iteration counts."""


class KrylovMethod(Component, ABC):
    gives: Collection[Fact] = (Trait.ITERATIVE,)
    max_iter: int
    """The solver ends a solve after this many iterations, and counts that in the record."""

    def uses_structure(self, qp: QP) -> bool:
        """As for a preconditioner."""
        return False

    def update(self, system: System) -> None:
        """Called whenever `theta` and `d` have changed, for a method that gives `Trait.EXTERNAL`."""

    def keep_residual(self) -> bool:
        """Asks it to put the recurred `residual` into each state, in place of the by-products. True if it will."""
        return False

    @abstractmethod
    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        """Solve Ku = b from u = 0. Return when no further progress is possible; raise `Breakdown` on a failure."""


class DirectSolver(Component, ABC):
    """A `krylov` choice that factorizes, and so has neither preconditioner nor stopping rule."""

    gives: Collection[Fact] = (Trait.FACTORIZATION,)

    def seed(self, seed: int) -> None:
        """Called once, before the first `update`, for a solver that draws random numbers."""

    def renew(self, system: System) -> None:
        """Called before `update` when `system.qp` has become the model of an NLP at its next iterate."""

    @abstractmethod
    def update(self, system: System) -> None: ...

    @abstractmethod
    def solve(self, b: Vector) -> Vector: ...


class StoppingRule(Component, ABC):
    uses_trial: bool = False
    """Set it to read `state.trial`. The Krylov method then recurs the by-products that this takes."""
    uses_infeasibility: bool = True
    """Clear it if `trial.primal` and `trial.dual` are never read. MINRES then recurs only its residual."""
    absorption: float = 0.0
    """A bound's multiplier takes up its variable's dual residual, if that changes it by no more than this fraction."""

    def start(self, state: InnerState) -> None:
        """Called at iteration 0 of each inner solve."""

    @abstractmethod
    def done(self, state: InnerState) -> bool:
        """Called after each inner iteration."""
