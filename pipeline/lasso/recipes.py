"""The stages of a lasso's solve."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pipeline.contracts import (
    QP,
    BasisPursuit,
    ComplexLasso,
    Composite,
    Fact,
    InputError,
    LassoModel,
    PairingError,
    SmoothedHessian,
)
from pipeline.lasso.first_order import FirstOrder
from pipeline.lasso.polish import Polish
from pipeline.lasso.pursuit import Pursuit
from pipeline.lasso.verifier import LassoVerifier, PursuitVerifier
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.solver.options import Options
from pipeline.solver.recipes import Recipe, convex, recipe, require_polish
from pipeline.solver.stage import Stage, Task
from pipeline.solver.stages import polish as general
from pipeline.solver.stages.cold_start import ColdStart
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.smoothed import Smoothed
from pipeline.solver.stages.trivial import Trivial
from pipeline.verify.accuracy import Solution, Verifier

MODERATE = 100.0
"""Up to this ratio between the columns' lengths, and this ratio squared to that of b, the usual start serves."""


def lasso_recipes(facts: Collection[Fact], options: Options) -> tuple[Recipe, Recipe]:
    """For a lasso as it was built, and for one whose bounds or costs the user has changed since."""
    changed, first = recipe(facts, options), (FirstOrder(),) if options.accelerate else ()
    if options.polish and options.nonconvex:
        require_polish(facts, options)
    stages: tuple[Stage, ...]
    if ComplexLasso in facts:
        stages, changed = (*first, SmoothedLasso(), Polish()), replace(changed, takes_start=bool(first))
    elif SmoothedHessian in facts:
        changed = replace(changed, stages=(SmoothedLasso(),), verifier=Verifier)
        stages = (*changed.stages, Polish())
    elif options.nonconvex:
        stages = changed.stages
    else:  # a lasso always has an optimum, so no certificate is sought
        changed = replace(changed, stages=convex(*first, Interior(), general.Polish()))
        iterations = *first, Interior(own_start, takes_shortcuts=False), Polish()
        stages = (Trivial(), *iterations, ColdStart(iterations))

    def is_admitted(qp: QP) -> bool:
        if ComplexLasso in facts or BasisPursuit in facts:
            raise InputError("this problem is not a QP, so its bounds and costs cannot be changed: build it again")
        if options.polish:  # the general one needs more than a lasso's does
            require_polish(facts, options)
        return True

    own = replace(changed, stages=stages, verifier=LassoVerifier, fits=LassoVerifier.fits)
    if BasisPursuit in facts:
        if options.nonconvex or options.termination != "relative":
            raise PairingError("nonconvex and termination cannot take effect on basis pursuit")
        own = replace(own, stages=(Pursuit(stages, own.takes_start),), verifier=PursuitVerifier, takes_start=False)
    return own, replace(changed, fits=is_admitted)


def own_start(task: Task, form: Form) -> Point | None:
    """w = 0, with each u and v as large as would explain b alone, and all products equal. None for moderate units."""
    lasso = task.verifier
    assert isinstance(lasso, LassoVerifier)
    lengths = lasso.lengths[lasso.lengths > 0]
    if not (lengths.size and lasso.size):
        return None
    reach = lasso.size / float(np.median(lengths))
    if lengths.max() <= MODERATE * lengths.min() and MODERATE**-2 <= reach <= MODERATE**2:
        return None
    z = np.resize(np.maximum(lasso.lengths * lasso.size, lasso.model.tau), form.n)
    return form.point(lasso.size**2 / z, np.empty(0), lasso.size**2 / z, z)


class SmoothedLasso(Smoothed):
    """The method works on w. Its point meets the same test as any other method's."""

    def model(self, qp: QP) -> Composite:
        return Composite.of_lasso(qp.get(LassoModel), qp.diagonal())

    def solution(self, qp: QP, found: Solution) -> Solution:
        lasso, (w, y, _) = qp.get(LassoModel), found
        return Solution(lasso.variables(w), np.empty(0), lasso.tau + lasso.spread(y))
