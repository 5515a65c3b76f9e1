"""Which stages a run has. Only this module knows that a family of problems may have its own."""

from collections.abc import Collection

from pipeline.contracts import QP, Fact, L1LeastSquares
from pipeline.lasso.verifier import LassoVerifier
from pipeline.solver.options import Options
from pipeline.solver.recipes import Recipe, recipe, require_polish
from pipeline.verify.accuracy import Verifier


def recipes(facts: Collection[Fact], options: Options) -> tuple[Recipe, ...]:
    """`facts` are those of the problem and the components. The first recipe that fits the data is followed."""
    if L1LeastSquares in facts:
        from pipeline.lasso.recipes import lasso_recipes  # its kernels compile only if they are used

        return lasso_recipes(facts, options)
    if options.polish:
        require_polish(facts, options)
    return (recipe(facts, options),)


def verifier_for(qp: QP, tol: float) -> Verifier:
    """A peer's answer meets the same test as ours."""
    return (LassoVerifier if LassoVerifier.fits(qp) else Verifier)(qp, tol)
