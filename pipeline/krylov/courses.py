"""The ways to iterate that suit a problem, with a first guess at their cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import QP, Fact, StateEquation, System, Trait
from pipeline.linalg.reduction import Reduction, entry_counts, product_work

LONGEST = 3000
"""Iterations of one solve."""
AT_ONCE, SOON, LATER, LAST = 30, 150, 300, 2000
"""Guesses at the work of an outer iteration, in products."""
CHEAP, VERY_CHEAP = 200, 40
"""Products. No course beats a factorization that takes fewer than the first, but for a constraint preconditioner,
whose solves do not grow longer near the optimum."""
MANY_STATES = 4000
"""From so many on, a control problem is better served by its state equation than by a factorization."""
SCHUR_STEPS, FACTORIZATION_STEPS = 35.0, 70.0
"""Guesses at the cost of an outer iteration of such a problem, in inner iterations."""
OPTIONS: dict[str, dict[str, Any]] = {
    "columns": {"switch": 0},
    "splitting": {"switch": 0},
    "schur": {"approximation": "barrier"},
}


@dataclass(frozen=True)
class Course:
    """Choices as a user would name them."""

    system: str
    krylov: str
    precond: str

    def settings(self) -> dict[str, dict[str, Any]]:
        return {
            "system": {"_name_": self.system} | ({} if self.system == "augmented" else {"proximal": True}),
            "krylov": {"_name_": self.krylov, "max_iter": LONGEST},
            "precond": {"_name_": self.precond} | OPTIONS.get(self.precond, {}),
            "stop": {"_name_": "auto"},
        }

    def __str__(self) -> str:
        return f"system={self.system} krylov={self.krylov} precond={self.precond}"


def control_courses(qp: QP) -> dict[Course, float]:
    """Those that solve with a state equation, with guesses in inner iterations, which cost the same in each.

    The null space is the quicker, unless β is small or the state is bounded.
    """
    is_large = qp.find(StateEquation) and qp.has_entries and qp.m >= MANY_STATES
    if not (is_large and np.array_equal(qp.row_lower, qp.row_upper)):  # the user may have loosened a row
        return {}
    has_free_state = np.isinf(qp.lower[: qp.m]).all() and np.isinf(qp.upper[: qp.m]).all()
    null_space = {Course("augmented", "ppcg", "nullspace"): 0.0} if has_free_state else {}
    return null_space | {Course("augmented", "minres", "schur"): SCHUR_STEPS}


def courses(qp: QP, kept: System | None, to_beat: float) -> dict[Course, float]:
    """Only those on the system that is `kept`, if there is one. `to_beat` is the work of a factorization."""
    facts, product = qp.facts(), product_work(qp)
    if to_beat < VERY_CHEAP * product:
        return {}
    if Trait.DIAGONAL_Q not in facts and qp.m and (not kept or Trait.AUGMENTED in kept.gives):
        schur, bound = Reduction.normal(qp), min(0.2 * to_beat, LATER * product)
        if schur.analysis_work < 3 * bound and schur.work < bound:
            return {Course("augmented", "ppcg", "constraint"): 0.0}
    if to_beat < CHEAP * product:
        return {}
    form = _form(qp, facts, kept)
    # Heavy columns of one or two entries form a graph near a tree, which hardly fills. Longer ones soon fill a
    # Cholesky factor, but seldom the LU factors of a basis. A basis suits an LP, whose optimum is a vertex.
    is_graph = qp.A.nnz <= 2.5 * (qp.m if form is Trait.CONDENSED else qp.n)
    guesses = {"jacobi": 0, "columns": AT_ONCE if is_graph else LAST}
    if form is Trait.NORMAL and qp.is_linear:
        guesses["splitting"] = LAST if is_graph else SOON
    if not qp.m:
        del guesses["columns"]
    system, krylov = form.name.lower(), "minres" if form is Trait.AUGMENTED else "cr"
    # A preconditioner with a set-up of its own is worth a trial only if a factorization is far dearer.
    return {
        Course(system, krylov, name): n * product
        for name, n in guesses.items()
        if not n or 4 * max(n, SOON) * product < to_beat
    }


def _form(qp: QP, facts: frozenset[Fact], kept: System | None) -> Trait:
    """The normal equations, unless Q couples the variables, or the rows are short inequalities."""
    if kept:
        return next(form for form in (Trait.NORMAL, Trait.CONDENSED, Trait.AUGMENTED) if form in kept.gives)
    by_columns, by_rows = (np.square(counts, dtype=float).sum() for counts in entry_counts(qp))
    is_tall = Trait.NO_EQUALITIES in facts and by_rows < by_columns
    return Trait.NORMAL if Trait.DIAGONAL_Q in facts and not is_tall else Trait.CONDENSED
