from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pipeline.contracts import PairingError, Trait
from pipeline.pdhg.method import FirstOrderMethod


@dataclass
class Halpern(FirstOrderMethod):
    """Restarted reflected Halpern PDHG: a first-order method for an LP or a diagonal Q, which needs only products.

    It is the method of cuPDLPx (Lu, Peng and Yang), with a working set added. Its steps count as inner iterations, and
    an outer iteration is a run of steps whose last point is verified.
    """

    working_set: bool | None = None

    needs = (Trait.DIAGONAL_Q,)

    def iteration(self, may_scale: bool) -> Callable[..., Any]:
        from pipeline.pdhg.restarts import Restarted

        if self.working_set and not may_scale:
            raise PairingError("method.working_set=true rescales, so it needs explicit matrices and scaling")
        return partial(Restarted, may_scale=may_scale, shrinks=self.working_set is not False)
