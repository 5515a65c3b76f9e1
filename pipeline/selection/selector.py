"""The choices of `krylov=auto`. They rest on counted work and never on the clock, so a run can be repeated exactly."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pipeline.contracts import QP, Breakdown, Direction, DirectSolver, OuterState, PairingError, Trait
from pipeline.contracts.stall import Stall
from pipeline.contracts.strategy import Strategy
from pipeline.linalg import costs
from pipeline.linalg.meter import Meter, Overspent
from pipeline.linalg.reduction import Reduction, cheapest, product_work
from pipeline.newton.inner import Counts, Factorized, Iterative, Observer, SolverChanged
from pipeline.newton.progress import Task
from pipeline.newton.system import NewtonSystem
from pipeline.selection.strategies import general, offered

Builder = Callable[[QP, Strategy], tuple[NewtonSystem, Iterative]]


class Selector:
    """An inner solver that takes the strategy whose outer iteration is expected to cost least.

    A strategy costs what it last did, or at first a guess. Iterating grows more expensive as the optimum comes near
    and a factorization does not, so that is kept once it is taken. Throughout, None stands for the factorization.
    """

    inner: Factorized | Iterative
    system: NewtonSystem
    is_fresh: bool

    def __init__(
        self,
        direct: Callable[[Reduction | None, NewtonSystem], tuple[DirectSolver, str]],
        build: Builder | None,
        meter: Meter,
        keeps_system: bool,
        analysed: Reduction | None = None,
    ) -> None:
        """`direct` gives the factorization of a form, and its name. Without `build` there is nothing else.

        `analysed` is the cheapest form, if an earlier stage has found it.
        """
        self.analysed = analysed
        self.direct, self.build, self.meter, self.keeps_system = direct, build, meter, keeps_system
        self.counts, self.stall = Counts(), Stall(0.5)
        self.observer: Observer | None = None
        self.strategy: Strategy | None = None
        self.costs: dict[Strategy | None, float] = {}
        self.built: dict[Strategy, tuple[NewtonSystem, Iterative]] = {}
        self.untried: dict[Strategy | None, float] = {}
        """Guesses in inner iterations, whose work is known only once some have been made."""
        self.choices: list[str] = []
        self.switches: list[dict[str, Any]] = []
        self.iteration, self.spent, self.breakdowns = 0, 0.0, 0
        self.is_structured = False
        """Whether the strategies are the problem's own. A factorization is then analysed only at need."""

    @property
    def is_exact(self) -> bool:
        return self.strategy is None

    @property
    def spare_solves(self) -> int:
        """An outer iteration that is saved is worth several solves, the more the more expensive its factorization."""
        if self.strategy:
            is_cheap = not self.is_projected and self.spent < costs.MIN_PRODUCTS_TO_ITERATE * self.product
            return 2 if self.is_structured or is_cheap else 0
        return self._solves_per_factorization

    @cached_property
    def _solves_per_factorization(self) -> int:
        if self.reduction is None or self.reduction.work < costs.MIN_WORK_FOR_CORRECTORS:
            return 0
        solve = self.reduction.analysis.best.solve_work + 10 * self.product
        return int(min(max(math.log2(2 * self.reduction.work / solve), 0), 6))

    def details(self) -> dict[str, Any]:
        return {"choices": self.choices, "switches": self.switches}

    def steer(self, system: NewtonSystem, outer: OuterState) -> NewtonSystem:
        is_new, self.iteration = outer.iteration > self.iteration, outer.iteration
        if not self.switches:
            self._begin(system)
        elif is_new and self.strategy:
            self._review(outer)
        self.mark, self.counted = self.meter.work, self.counts.inner_iterations
        return self.system

    def update(self, system: NewtonSystem) -> None:
        """What a strategy spends on its first update is no guide to its later cost, and has an allowance of its own."""
        if self.is_exact:
            return self.inner.update(system)
        is_first, self.is_fresh = self.is_fresh, False
        set_up = min(0.5 * self.costs[None], costs.MAX_PRODUCTS_TO_SET_UP * self.product)
        with self._watched((math.inf if self.is_structured else set_up) if is_first else 0.0):
            self.inner.update(system)
        if is_first:
            self.mark = self.meter.work
            if isinstance(self.inner, Iterative) and (why := self.inner.precond.details().get("solver_reason")):
                self.choices[-1] += f"; precond.solver={self.inner.precond.details()['solver']}, as {why}"

    def solve(self, task: Task) -> Direction:
        if self.is_exact:
            return self.inner.solve(task)
        with self._watched():
            return self.inner.solve(task)

    def _begin(self, system: NewtonSystem) -> None:
        self.home, qp = system, system.qp
        self.product, self.reduction = product_work(qp), None
        may_iterate = self.build and Trait.SYMMETRIC in system.gives
        if may_iterate and Trait.AUGMENTED in system.gives and self._offer(offered(qp), is_lean=False):
            self.is_structured, self.untried = True, self.costs | {None: costs.ITERATIONS_LIKE_FACTORIZATION}
            self._guess(10 * self.product)
            return self._take(
                self._cheapest(), "structure", "the problem's structure avoids most of a factorization's work"
            )
        may_iterate = may_iterate and not system.may_be_indefinite
        if Trait.AUGMENTED in system.gives:
            self.reduction = self.analysed or cheapest(qp, self.product if may_iterate else None)
        elif Trait.NORMAL in system.gives or Trait.CONDENSED in system.gives:
            self.reduction = Reduction.normal(qp) if Trait.NORMAL in system.gives else Reduction.condensed(qp)
        if self.reduction is None or not may_iterate:
            return self._take(None, "settings", "no iterative strategy suits the other settings")
        work, in_words = self.reduction.expected_work, self.reduction.cost_in_words
        if work < costs.MIN_WORK_TO_ITERATE:
            return self._take(None, "small", "that is cheap")
        if not self._offer(general(qp, system if self.keeps_system else None, work), is_lean=True):
            return self._take(None, "cost", f"it {in_words(self.product)}")
        self.costs[None] = costs.EXACT_DISCOUNT * work
        self._take(
            self._cheapest(), "cost" if work < math.inf else "memory", f"a factorization {in_words(self.product)}"
        )

    def _offer(self, guesses: dict[Strategy, float], is_lean: bool) -> bool:
        """Build these strategies, and say whether any can be taken."""
        assert self.build is not None
        for strategy, guess in guesses.items():
            with suppress(PairingError):  # a user's method may have needs of its own
                system, inner = self.build(self.home.qp, strategy)
                if self.keeps_system and not set(system.gives) <= set(self.home.gives):
                    continue
                system.setup(self.home.form)
                inner = replace(inner, counts=self.counts, lean=is_lean, product_work=self.product)
                self.built[strategy], self.costs[strategy] = (self.home if self.keeps_system else system, inner), guess
        return bool(self.built)

    def _guess(self, inner_iteration: float) -> None:
        self.costs |= {strategy: steps * inner_iteration for strategy, steps in self.untried.items()}

    def _review(self, outer: OuterState) -> None:
        """At the end of an outer iteration."""
        self.spent = spent = self.meter.work - self.mark
        self.breakdowns = 0
        self._guess(spent / max(self.counts.inner_iterations - self.counted, 1))
        if spent > costs.MIN_PRODUCTS_TO_ITERATE * self.product:
            self._analyse_further()
        if self._has_stalled(outer) and self._rival() < math.inf:
            self._leave(math.inf, "stall", "the last iterations made no progress")
        elif spent > self._rival():
            self._leave(spent, "cost", f"the last iteration took the work of {spent / self.product:,.0f} products")

    def _has_stalled(self, outer: OuterState) -> bool:
        """An inexact step always lowers μ, so that counts as progress only while the infeasibility keeps up."""
        infeasibility = max(outer.primal / outer.primal_scale, outer.dual / outer.dual_scale)
        figures = (math.inf, infeasibility) if infeasibility > max(outer.gap, outer.tol) else (outer.mu, math.inf)
        return self.stall.idle(*figures) >= costs.MAX_IDLE

    def _analyse_further(self) -> None:
        """Nested dissection can make a hopeless factorization a good one, as on a mesh in three dimensions."""
        form = self.reduction
        if form and form.can_be_formed and self.meter.work > 5 * form.analysis.dissection_work:
            form.analysis.dissect()
            self.costs[None] = costs.EXACT_DISCOUNT * form.expected_work

    @contextmanager
    def _watched(self, extra: float = 0.0) -> Iterator[None]:
        try:
            with self.meter.allowing(self.mark + costs.OVERRUN * self._rival() + extra):
                yield
        except Overspent:
            spent = self.meter.work - self.mark
            self._leave(
                spent, "overrun", f"this iteration would take the work of over {spent / self.product:,.0f} products"
            )
            raise SolverChanged from None
        except Breakdown as failure:  # the first two only raise the regularization
            self.breakdowns += 1
            if not (self.breakdowns > 2 and self._rival() < math.inf):
                raise
            self._leave(math.inf, "breakdown", str(failure))
            raise SolverChanged from None

    def _rival(self) -> float:
        return min(cost for strategy, cost in self.costs.items() if strategy != self.strategy)

    def _cheapest(self) -> Strategy | None:
        return min(self.costs, key=self.costs.__getitem__)

    def _leave(self, cost: float, cause: str, reason: str) -> None:
        self.costs[self.strategy] = costs.RETURN_PENALTY * max(cost, self._rival())
        if self._cheapest() is None and self.reduction is None:
            self.reduction = cheapest(self.home.qp, self.product)
            self.costs[None] = costs.EXACT_DISCOUNT * self.reduction.expected_work
            del self.untried[None]
        self._take(self._cheapest(), cause, reason)

    def _take(self, strategy: Strategy | None, cause: str, reason: str) -> None:
        self.strategy, self.is_fresh, self.breakdowns = strategy, True, 0
        self.stall.count = min(self.stall.count, costs.MAX_IDLE // 2)
        self.untried.pop(strategy, None)
        if strategy:
            self.system, self.inner = self.built[strategy]
            self.is_projected = Trait.PPCG in self.built[strategy][1].krylov.gives
            words = in_words = str(strategy)
        else:
            direct, name = self.direct(self.reduction, self.home)
            self.system, self.inner, self.built = self.home, Factorized(direct, self.counts, self.observer), {}
            if self.reduction:
                self.reduction.analysis.dissect()
            words, form = f"krylov={name}", f" ({self.reduction.name} form)" if self.reduction else ""
            in_words = f"a factorization{form}" + (f" by {words}" if name != "direct" else "")
        self.choices.append(f"iteration {self.iteration}: {in_words}, as {reason}")
        self.switches.append({"iteration": self.iteration, "to": words, "cause": cause})
