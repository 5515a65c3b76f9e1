"""What a stage asks of a first-order method. This file has no kernels, so any solve may import it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from pipeline.contracts import QP, Component, Trait, Vector

if TYPE_CHECKING:
    from pipeline.pdhg.restarts import Restarted


class FirstOrderMethod(Component, ABC):
    """It solves no Newton system, so the groups `system`, `krylov`, `precond` and `stop` stay empty."""

    gives = (Trait.FIRST_ORDER,)

    @abstractmethod
    def iteration(self, may_scale: bool) -> Callable[[QP, Vector, Vector], "Restarted"]:
        """What begins to iterate from an x and a y. This call is off the clock, so it may load kernels."""
