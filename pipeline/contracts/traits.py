"""The vocabulary in which components say what they need and what they give."""

from enum import Enum
from typing import TypeAlias

from pipeline.contracts.structure import Structure


class Trait(Enum):
    """A fact about a run. Each value completes the sentence "krylov=cg needs ..."."""

    # Given by the problem.
    ENTRIES = "explicit matrices Q and A (not operators)"
    KNOWN_DIAGONAL = "the diagonal of Q and an explicit matrix A"
    DIAGONAL_Q = "a problem whose Q is a diagonal matrix or absent"
    LINEAR = "a linear program"
    NO_EQUALITIES = "a problem without equality rows"
    NO_ROWS = "a problem with bounds only"
    NONLINEAR = "a nonlinear program (pipeline.NLP)"

    # Given by the outer method.
    INTERIOR = "an interior point method"
    NEWTON = "a method that solves Newton systems"
    FIRST_ORDER = "a first-order method, as method=halpern is"
    SHIFTABLE = "a method that gives descent directions under inertia correction, such as method=barrier or path"
    FOLLOWS_FUNCTIONS = "a method for nonlinear programs: method=barrier or sqp"
    NEIGHBOURHOOD = "a method that ties the infeasibility to μ within a neighbourhood, as method=neighbourhood does"
    FEASIBLE_SHORT_STEP = "a feasible short-step method"
    FEASIBLE_LONG_STEP = "a feasible long-step method"
    OWN_START = "a method that makes its own starting point, and takes no other"
    POTENTIAL = "a potential reduction method"
    EARLY_POLISH = "a method whose last iterations a polish may replace"
    FORCING = "a method that allows a residual in proportion to the duality gap"
    RECURRED_PRODUCTS = "a method that lets Qx be updated by a recurrence"

    # Given by the Newton system.
    SYMMETRIC = "a symmetric Newton system"
    DEFINITE = "a positive definite Newton system (not an indefinite one)"
    AUGMENTED = "the augmented system"
    NORMAL = "the normal equations"
    CONDENSED = "the condensed system"
    UNREDUCED = "the unreduced system"

    # Given by the Krylov method.
    ITERATIVE = "an iterative solver, not a factorization"
    FACTORIZATION = "a factorization"
    AUTOMATIC = "an inner solver that selects its own strategy, as krylov=auto does"
    EXTERNAL = "a Krylov method with its own copy of the matrix, and its own preconditioner"
    CG = "the conjugate gradient method"
    MINRES = "MINRES"
    PPCG = "projected conjugate gradients"

    # Given by the preconditioner.
    SYMMETRIC_PRECONDITIONER = "a symmetric preconditioner"
    DEFINITE_PRECONDITIONER = "a symmetric positive definite preconditioner"
    CONSTRAINT_PRECONDITIONER = "an exact constraint preconditioner, neither reused nor incomplete"
    AUGMENTED_LAGRANGIAN = "an augmented Lagrangian preconditioner"
    NO_PRECONDITIONER = "precond=none, as it brings a preconditioner of its own"
    PROBING = "a preconditioner that probes operators"

    # Given by the stopping rule.
    RESIDUAL_RULE = "a stopping rule that reads only the residual (not the interior point indicators)"

    @property
    def phrase(self) -> str:
        return self.value


Fact: TypeAlias = Trait | type[Structure]
Need: TypeAlias = Fact | tuple[Fact, ...]
"""A tuple is met by any one of its members."""

SPD: tuple[Fact, ...] = (Trait.SYMMETRIC_PRECONDITIONER, Trait.DEFINITE_PRECONDITIONER)
"""What a symmetric positive definite preconditioner gives."""


def members(need: Need) -> tuple[Fact, ...]:
    return need if isinstance(need, tuple) else (need,)
