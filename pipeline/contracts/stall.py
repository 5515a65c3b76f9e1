"""The one test for lack of progress."""

import math
from dataclasses import dataclass, field


@dataclass
class Stall:
    """An iteration gains if it brings some figure under `share` times that figure's record.

    A figure whose record is within `tol` has nothing left to gain, and one that is infinite takes no part.
    """

    share: float = 0.9
    tol: float = -math.inf
    count: int = 0
    records: dict[int, float] = field(default_factory=dict)

    def idle(self, *figures: float, has_gained: bool = False) -> int:
        """Take one iteration's figures, and count the iterations since the last gain. `has_gained` is any other."""
        self.count = 0 if has_gained else self.count + 1
        for k, figure in enumerate(figures):
            record = self.records.get(k, math.inf)
            if figure < self.share * record and record > self.tol:
                self.records[k], self.count = figure, 0
        return self.count
