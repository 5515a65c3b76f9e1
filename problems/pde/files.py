"""`problem=control`: the arguments of `problems.control`, from files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.contracts import QP, Finite, NonNegative, Positive, Problem
from problems.arrays import locate, read_matrix
from problems.pde.general import control


@dataclass
class Control(Problem):
    """Optimal control of the user's own discretized PDE, from files of its matrices."""

    K: str
    M: str
    target: Finite | str
    beta: Positive
    B: str | None
    R: str | None
    source: Finite | str
    lower: float | str | None
    upper: float | str | None
    state_lower: float | str | None
    state_upper: float | str | None
    reduced: bool
    l1: NonNegative = 0.0

    def inputs(self) -> list[Path]:
        return [locate(source)[0] for source in self._files().values()]

    def build(self, rng: np.random.Generator) -> QP:
        arrays = {name: read_matrix(*locate(source)) for name, source in self._files().items()}
        return control(**(vars(self) | arrays))

    def _files(self) -> dict[str, str]:
        return {name: value for name, value in vars(self).items() if isinstance(value, str)}
