"""Which diagnostics a run wants. `conf/config.yaml` holds their defaults and meanings."""

from collections.abc import Collection
from dataclasses import dataclass

from pipeline.contracts import Count, Fact, InputError, PairingError, PositiveCount, Trait

NEEDS = {
    "indicators": (Trait.ITERATIVE,),
    "solves": (Trait.ITERATIVE,),
    "error": (Trait.ITERATIVE, Trait.ENTRIES),
    "ritz": (Trait.ITERATIVE,),
    "spectrum": (Trait.ITERATIVE,),
    "dump": (Trait.ENTRIES,),
}


@dataclass(frozen=True)
class Diagnostics:
    indicators: bool
    error: bool
    ritz: bool
    dump: bool
    iterations: Count | list[Count] | None
    ritz_steps: PositiveCount | None
    solves: bool = False
    spectrum: bool = False

    def __post_init__(self) -> None:
        if self.ritz_steps and not self.ritz:
            raise InputError("diagnostics.ritz_steps takes effect only with diagnostics.ritz=true")
        if self.iterations is not None and not self.wanted:
            raise InputError(f"diagnostics.iterations takes effect only if one of {', '.join(NEEDS)} is true")

    @property
    def wanted(self) -> list[str]:
        return [name for name in NEEDS if getattr(self, name)]

    def require(self, facts: Collection[Fact]) -> None:
        """Refuse those that a run with these facts cannot give."""
        for name in self.wanted:
            if name in ("ritz", "spectrum") and Trait.EXTERNAL in facts:
                raise PairingError(
                    f"diagnostics.{name} needs the preconditioner, which this inner solver does not expose"
                )
            for need in NEEDS[name]:
                if need not in facts:
                    remedy = ". Name one, such as krylov=minres" if need is Trait.ITERATIVE else ""
                    raise PairingError(f"diagnostics.{name} needs {need.phrase}{remedy}")

    def watches(self, iteration: int) -> bool:
        return self.iterations is None or iteration in (
            [self.iterations] if isinstance(self.iterations, int) else self.iterations
        )
