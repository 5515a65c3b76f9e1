"""The iterative strategies that suit a problem, each with a first guess at the cost of an outer iteration."""

import numpy as np

from pipeline.contracts import QP, Fact, System, Trait
from pipeline.contracts.strategy import Strategy
from pipeline.linalg import costs
from pipeline.linalg.reduction import Reduction, entry_counts, product_work

AT_ONCE = (("switch", 0),)
"""Those preconditioners would otherwise begin with the diagonal, which here is a strategy of its own."""


def offered(qp: QP) -> dict[Strategy, float]:
    """By the problem's structure. These guesses are in inner iterations."""
    return {strategy: guess for structure in qp.structure for strategy, guess in structure.strategies(qp).items()}


def general(qp: QP, kept: System | None, to_beat: float) -> dict[Strategy, float]:
    """Only those on the system that is `kept`, if there is one. `to_beat` and the guesses are in the meter's work."""
    facts, product = qp.facts(), product_work(qp)
    if to_beat < costs.MIN_PRODUCTS_FOR_CONSTRAINT * product:
        return {}
    if Trait.DIAGONAL_Q not in facts and qp.m and (not kept or Trait.AUGMENTED in kept.gives):
        schur, bound = Reduction.normal(qp), min(0.2 * to_beat, costs.PRODUCTS_FOR_SCHUR_FACTOR * product)
        if schur.analysis_work < 3 * bound and schur.work < bound:
            return {Strategy("augmented", "ppcg", "constraint"): 0.0}
    if to_beat < costs.MIN_PRODUCTS_TO_ITERATE * product:
        return {}
    form = _form(qp, facts, kept)
    system, krylov = form.name.lower(), "minres" if form is Trait.AUGMENTED else "cr"
    is_graph = qp.A.nnz <= 2.5 * (qp.m if form is Trait.CONDENSED else qp.n)
    guesses = {"columns": costs.PRODUCTS_ON_GRAPH if is_graph else costs.PRODUCTS_AS_LAST_RESORT} if qp.m else {}
    if form is Trait.NORMAL and qp.is_linear:  # only an LP's optimum has a basis
        guesses["splitting"] = costs.PRODUCTS_AS_LAST_RESORT if is_graph else costs.PRODUCTS_WITH_BASIS
    # A preconditioner with a set-up of its own is worth a trial only if a factorization is far more expensive.
    return {Strategy(system, krylov, "jacobi"): 0.0} | {
        Strategy(system, krylov, name, AT_ONCE): guess * product
        for name, guess in guesses.items()
        if 4 * max(guess, costs.PRODUCTS_WITH_BASIS) * product < to_beat
    }


def _form(qp: QP, facts: frozenset[Fact], kept: System | None) -> Trait:
    """The normal equations, unless Q couples the variables, or the rows are short inequalities."""
    if kept:
        return next(form for form in (Trait.NORMAL, Trait.CONDENSED, Trait.AUGMENTED) if form in kept.gives)
    by_columns, by_rows = (np.square(counts, dtype=float).sum() for counts in entry_counts(qp))
    is_tall = Trait.NO_EQUALITIES in facts and by_rows < by_columns
    return Trait.NORMAL if Trait.DIAGONAL_Q in facts and not is_tall else Trait.CONDENSED
