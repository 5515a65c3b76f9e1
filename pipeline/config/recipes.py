"""Which stages a run has. Only this module knows that a family of problems may have its own."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from pipeline.contracts import QP, BasisPursuit, Composite, Fact, PairingError, Trait
from pipeline.contracts.lasso import LASSOS
from pipeline.lasso.verifier import LassoVerifier, PursuitVerifier
from pipeline.solver.options import Options
from pipeline.solver.recipes import Recipe, recipe, require_polish
from pipeline.solver.stage import Stage
from pipeline.verify.accuracy import Verifier


def recipes(facts: Collection[Fact], options: Options) -> tuple[Recipe, ...]:
    """`facts` are those of the problem and the components. The first recipe that fits the data is followed."""
    last = tuple(_last_stages(facts, options))
    return tuple(replace(own, stages=own.stages + last) for own in _own_recipes(facts, options))


def _last_stages(facts: Collection[Fact], options: Options) -> Iterator[Stage]:
    """Their kernels compile only if they are used."""
    is_explicit = Trait.ENTRIES in facts and Trait.NONLINEAR not in facts and Composite not in facts
    if options.crossover:
        if not (is_explicit and Trait.LINEAR in facts):
            raise PairingError("crossover=true needs an LP with an explicit matrix")
        from pipeline.solver.stages.crossover import Crossover

        yield Crossover()
    if options.conflict:
        if not is_explicit:
            raise PairingError("conflict=true needs an LP or a QP with explicit matrices")
        from pipeline.solver.stages.conflict import ConflictSearch

        yield ConflictSearch()


def _own_recipes(facts: Collection[Fact], options: Options) -> tuple[Recipe, ...]:
    if any(kind in facts for kind in (*LASSOS, BasisPursuit)):
        from pipeline.lasso.recipes import lasso_recipes  # its kernels compile only if they are used

        return lasso_recipes(facts, options)
    if options.polish:
        require_polish(facts, options)
    return (recipe(facts, options),)


def verifier_for(qp: QP, tol: float) -> Verifier:
    """A peer's answer meets the same test as ours."""
    if not LassoVerifier.fits(qp):
        return Verifier(qp, tol)
    return (PursuitVerifier if qp.find(BasisPursuit) else LassoVerifier)(qp, tol)
