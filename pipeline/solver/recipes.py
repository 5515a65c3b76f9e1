"""The stages of each kind of solve, in their order."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from pipeline.contracts import QP, Conditioned, Fact, PairingError, SmoothedHessian, Trait
from pipeline.solver.options import Options
from pipeline.solver.stage import Stage
from pipeline.solver.stages.attempt import Attempt
from pipeline.solver.stages.certificate import Certificate
from pipeline.solver.stages.cold_start import ColdStart
from pipeline.solver.stages.convexity import Convexity
from pipeline.solver.stages.halpern import HalpernStage
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.nonconvex import Nonconvex
from pipeline.solver.stages.nonlinear import Nonlinear
from pipeline.solver.stages.polish import Polish
from pipeline.solver.stages.retry import FarBounds, Rescale
from pipeline.solver.stages.same_active_set import SameActiveSet
from pipeline.solver.stages.sifting import Sifting
from pipeline.solver.stages.smoothed import Smoothed
from pipeline.solver.stages.trivial import Trivial
from pipeline.verify.accuracy import Verifier
from pipeline.verify.composite import CompositeVerifier


@dataclass(frozen=True)
class Recipe:
    stages: tuple[Stage, ...]
    verifier: Callable[[QP, float], Verifier] = Verifier
    fits: Callable[[QP], bool] = lambda qp: True
    """A family's own recipe may need more of the data than the problem's facts tell."""
    needs_convexity: bool = True
    is_transformed: bool = True
    """Whether presolve and scaling come before the stages."""
    takes_start: bool = True


def convex(*iterations: Stage) -> tuple[Stage, ...]:
    """The stages for a convex LP or QP, around those that iterate and polish."""
    after_failure = ColdStart(iterations), Certificate(), FarBounds(), Rescale(0), Rescale(1)
    return Trivial(), *iterations, *after_failure, Convexity()


def recipe(facts: Collection[Fact], options: Options) -> Recipe:
    """`facts` are those of the problem and the components."""
    if Trait.NONLINEAR in facts:
        return Recipe((Nonlinear(),), needs_convexity=False, is_transformed=False)
    if SmoothedHessian in facts:
        return Recipe((Smoothed(),), CompositeVerifier, needs_convexity=False, takes_start=False)
    if Trait.FIRST_ORDER in facts:
        if options.termination != "relative":
            raise PairingError(f"termination={options.termination} tests μ, so it needs {Trait.INTERIOR.phrase}")
        return Recipe((Trivial(), HalpernStage(), ColdStart((HalpernStage(),)), Convexity()))
    if options.nonconvex:  # neither a polish nor another scaling would be checked to second order
        stages = Trivial(), Nonconvex(), ColdStart((Nonconvex(),)), Certificate()
        return Recipe(stages, needs_convexity=False)
    if options.accelerate and Conditioned in facts and not options.polish:
        from pipeline.solver.stages.gradient import ProjectedGradient  # its kernels compile only if they are used

        return Recipe(convex(SameActiveSet(), ProjectedGradient(), Interior(), Polish()))
    may_attempt = options.accelerate and Trait.DIAGONAL_Q in facts and not (options.polish or options.sifting)
    attempt = (Attempt(),) if may_attempt else ()
    return Recipe(convex(SameActiveSet(), *attempt, Sifting(), Interior(), Polish()))


def require_polish(facts: Collection[Fact], options: Options) -> None:
    if options.nonconvex or any(fact in facts for fact in (Trait.NONLINEAR, SmoothedHessian, Trait.FIRST_ORDER)):
        raise PairingError("polish=true needs a convex LP or QP, and an interior point method")
    if Trait.ENTRIES not in facts:
        raise PairingError(f"polish=true factorizes, so it needs {Trait.ENTRIES.phrase}")
