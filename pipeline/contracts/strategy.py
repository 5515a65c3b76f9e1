"""A way to solve the Newton systems iteratively, which `krylov=auto` may select."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Strategy:
    """Built-in choices, as a user would name them. The stopping rule is `stop=auto`."""

    system: str
    krylov: str
    precond: str
    precond_options: tuple[tuple[str, Any], ...] = ()

    def __str__(self) -> str:
        return f"system={self.system} krylov={self.krylov} precond={self.precond}"
