"""Exact zeros for an interior point's coefficients, by the descent's conjugate gradients on the support."""

from collections import Counter
from contextlib import suppress

import numpy as np

from pipeline.contracts import Breakdown
from pipeline.lasso.descent import descent
from pipeline.lasso.design import Design
from pipeline.lasso.verifier import LassoVerifier
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.verify.accuracy import error_of

SMALL = 10**8
"""The multiplications that a polish may always spend."""


class Polish(Stage):
    """A large lasso that is solved gets a tenth more products for its zeros, and one that failed as many again."""

    name = "polish"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        lasso, wanted, has_failed = task.verifier, task.options.polish, past.reason in FAILED
        assert isinstance(lasso, LassoVerifier)
        has_zeros = not past.counts["inner_solves"]  # first-order steps leave exact ones
        is_due = has_failed or (past.reason is Reason.CONVERGED and (wanted or not has_zeros))
        if wanted is False or not (is_due and past.best and past.best.products):
            return None
        design, spent = Design(lasso), past.counts["operator_products"]
        budget = max(spent if has_failed or wanted else spent // 10, 10, min(1000, SMALL // (design.m * design.n)))
        model, w = lasso.model, lasso.model.coefficients(past.best.solution.x)
        pull = lasso.lengths**2 * w - (past.best.products.Qx[: w.size] - lasso.correlation)
        kept = model.summed(w * pull) > model.tau * model.sizes(w)  # what a coordinate step would keep
        start = design.at(w * np.tile(kept, model.parts))
        with suppress(Breakdown):
            for fit in descent(design, start, is_near=True):
                found = design.candidate(fit) if design.accuracy(fit).error <= design.tol else None
                if error_of(found) <= design.tol:
                    counts = Counter(operator_products=design.count)
                    return Outcome(Reason.POLISHED, best=found, counts=counts, details={"polished": True})
                if design.count >= budget:
                    break
                task.clock.check()
        return Outcome(counts=Counter(operator_products=design.count))
