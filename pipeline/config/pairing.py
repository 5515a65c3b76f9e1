"""Which choices work together, and what the groups that the user left open should be."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pipeline.config.catalogue import CONF, SOLVER_GROUPS, Catalogue, suggest, yields
from pipeline.config.compose import Settings
from pipeline.config.options import RESERVED, instantiate
from pipeline.contracts import Composite, Fact, InputError, Need, PairingError, SmoothedHessian, Trait
from pipeline.contracts.traits import members

ITERATIVE_ONLY = ("precond", "stop")
"""A factorization leaves these groups empty."""
NONCONVEX_NEEDS: tuple[Need, ...] = (
    Trait.SHIFTABLE,
    (Trait.AUGMENTED, Trait.CONDENSED, Trait.UNREDUCED),  # the normal equations lose the signs of Q
    (Trait.KNOWN_DIAGONAL, Trait.NO_ROWS),  # the second-order check takes rows out of A
)


@dataclass
class Choice:
    group: str
    settings: Settings
    catalogue: Catalogue

    @cached_property
    def component(self) -> Any:
        return instantiate(self.group, self.settings, self.catalogue)

    @cached_property
    def loads(self) -> bool:
        """A choice that cannot be built is an error only for a run that names it."""
        try:
            return self.component is not None
        except InputError:
            return False

    @property
    def name(self) -> str:
        return self.settings["_name_"]

    @property
    def needs(self) -> list[Need]:
        acts_on_iterations = self.group in ITERATIVE_ONLY and str(self) != "precond=none"
        return [*([Trait.ITERATIVE] if acts_on_iterations else []), *self.component.needs]

    def __str__(self) -> str:
        return f"{self.group}={self.name}"


@dataclass
class Demand:
    """Something that has needs, and is no component."""

    group: str
    phrase: str

    def __str__(self) -> str:
        return self.phrase


Candidates = dict[str, list[Choice | None]]
Needs = list[tuple[Choice | Demand, Need]]


class Pairing:
    """The search for five components whose needs are all met, on a problem that gives `facts`."""

    def __init__(self, settings: Settings, facts: Collection[Fact], catalogue: Catalogue) -> None:
        self.settings, self.facts, self.catalogue = settings, frozenset(facts), catalogue
        self.named = [group for group in SOLVER_GROUPS if settings.get(group)]
        self.candidates: Candidates = {group: self._candidates(group) for group in SOLVER_GROUPS}
        self.demands: Needs = []
        if settings.get("nonconvex"):
            self.demands += [(Demand("nonconvex", "nonconvex=true"), need) for need in NONCONVEX_NEEDS]
        if Trait.NONLINEAR in self.facts:
            self.demands.append((Demand("problem", "an NLP"), Trait.FOLLOWS_FUNCTIONS))
        if Composite in self.facts:
            self.demands.append((Demand("problem", "an objective that is not quadratic"), SmoothedHessian))
        if wanted := {need for _, need in self.demands}:  # spares the search through methods that cannot serve
            self.candidates["method"].sort(key=lambda c: not (c and c.loads and wanted & set(c.component.gives)))

    def resolve(self) -> dict[str, Choice]:
        """The first combination that works, in the order of preference. It does not prune, which loads every plugin."""
        failures = []
        for chosen in _combinations(self.candidates, self.named):
            if not (unmet := self._unmet(chosen)):
                return {choice.group: choice for choice in chosen}
            failures.append((chosen, unmet))
        raise PairingError(f"{self._reason(failures)}. {self._remedies()}".strip())

    def alternatives(self, group: str) -> list[str]:
        """The choices for `group` that work with what was named in the other groups."""
        choices = (choice for choice in self._on_offer(group) if choice.loads)
        return sorted(c.name for c in choices if self._first(self.candidates | {group: [c]}))

    def _on_offer(self, group: str) -> list[Choice]:
        preferences = (self.settings.get("problem") or {}, self.settings)
        order = [name for source in preferences for name in source.get("prefer", {}).get(group, [])]
        files = self.catalogue.files(group)
        # A later built-in choice must not take over an option that named an earlier one.
        others = sorted(files, key=lambda name: yields(group, name) and CONF in files[name].parents)
        names = [name for name in dict.fromkeys([*order, *others]) if name in files]
        return [Choice(group, self.catalogue.settings(group, name), self.catalogue) for name in names]

    def _candidates(self, group: str) -> list[Choice | None]:
        given = self.settings.get(group) or {}
        if not given and group in ITERATIVE_ONLY:
            return [None, *self._on_offer(group)]
        if "_name_" in given:
            choices = [Choice(group, given, self.catalogue)]
        else:  # options alone narrow the group to the choices that have them and accept their values
            offer = self._on_offer(group)
            fitting = [choice for choice in offer if given.keys() <= choice.settings.keys()] or offer[:1]
            choices = [Choice(group, choice.settings | given, self.catalogue) for choice in fitting]
            known = sorted({key for choice in offer for key in choice.settings}.difference(RESERVED))
            for key in sorted(given.keys() - known) if not choices[0].loads else ():
                raise InputError(f"no {group} has the option {key}. {suggest(key, known)}")
        if not any(choice.loads for choice in choices):
            instantiate(group, choices[0].settings, self.catalogue)  # raises the reason
        return list(choices)

    def _first(self, candidates: Candidates) -> list[Choice] | None:
        combinations = _combinations(self._pruned(candidates), self.named)
        return next((chosen for chosen in combinations if not self._unmet(chosen)), None)

    def _pruned(self, candidates: Candidates) -> Candidates:
        """Without the choices that no combination can serve, so that an impossible pairing is seen at once."""
        usable = {group: [c for c in choices if c is None or c.loads] for group, choices in candidates.items()}
        while True:
            offer = self.facts.union(*(c.component.gives for choices in usable.values() for c in choices if c))
            served = {
                group: [c for c in choices if c is None or not any(offer.isdisjoint(members(n)) for n in c.needs)]
                for group, choices in usable.items()
            }
            if not all(served.values()) or any(offer.isdisjoint(members(need)) for _, need in self.demands):
                return {group: [] for group in candidates}
            if served == usable:
                return served
            usable = served

    def _unmet(self, chosen: Sequence[Choice]) -> Needs:
        facts = self.facts.union(*(choice.component.gives for choice in chosen))
        if Trait.FIRST_ORDER in facts and len(chosen) > 1:
            return [(choice, Trait.NEWTON) for choice in chosen[1:]]
        needs = [*self.demands, *((choice, need) for choice in chosen for need in choice.needs)]
        return [(choice, need) for choice, need in needs if facts.isdisjoint(members(need))]

    def _reason(self, failures: Sequence[tuple[list[Choice], Needs]]) -> str:
        """The unmet needs of the combination that comes nearest to working, told from the named choices' side."""

        def distance(chosen: list[Choice], unmet: Needs) -> tuple[bool, int, int]:
            is_first_order = Trait.FIRST_ORDER in chosen[0].component.gives  # its reasons matter only if it was named
            return is_first_order, len(unmet), sum(choice.group not in self.named for choice, _ in unmet)

        nearest, unmet = min(failures, key=lambda failure: distance(*failure))
        named = " ".join(str(choice) for choice in nearest if choice.group in self.named) or "the defaults"
        problem = (self.settings.get("problem") or {}).get("_name_")
        reasons = (f"{choice} needs {phrase_of(need)}" for choice, need in unmet)
        return f"{named} cannot solve {f'problem={problem}' if problem else 'this problem'}: {'; '.join(reasons)}"

    def _remedies(self) -> str:
        ways = [f"{group}={'|'.join(names)}" for group in self.named if (names := self.alternatives(group))]
        if ways:
            return f"With the rest unchanged, these work: {', or '.join(ways)}."
        unnamed = {key: value for key, value in self.settings.items() if key not in SOLVER_GROUPS}
        defaults = (other := Pairing(unnamed, self.facts, self.catalogue))._first(other.candidates)
        return f"This works: {' '.join(map(str, defaults))}." if defaults else ""


def phrase_of(need: Need) -> str:
    return " or ".join(fact.phrase for fact in members(need))


def _combinations(
    candidates: Mapping[str, list[Choice | None]], named: Collection[str], chosen: tuple[Choice, ...] = ()
) -> Iterator[list[Choice]]:
    """Depth first and lazily, so that an ordinary run loads only the plugins that it comes to."""
    if not candidates:
        yield list(chosen)
        return
    group, *later = candidates
    options = candidates[group]
    if chosen and Trait.FIRST_ORDER in chosen[0].component.gives and group not in named:
        options = [None]
    elif options and options[0] is None:  # an open `precond` or `stop` is empty exactly when the solver factorizes
        iterative = any(Trait.ITERATIVE in choice.component.gives for choice in chosen)
        options = options[1:] if iterative else [None]
    if chosen and (liked := chosen[0].settings.get("prefer", {}).get(group)):  # the method's own preference goes first
        options = sorted(options, key=lambda choice: choice is None or choice.name not in liked)
    for choice in options:
        if choice is None or choice.loads:
            rest = {key: candidates[key] for key in later}
            yield from _combinations(rest, named, (*chosen, choice) if choice else chosen)
