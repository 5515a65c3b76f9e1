"""The settings that every solve has. `conf/config.yaml` holds their defaults and meanings."""

from dataclasses import dataclass
from typing import Literal

from pipeline.contracts import Count, Fraction, Positive, PositiveCount


@dataclass(frozen=True)
class Options:
    tol: Fraction
    max_iter: Count
    time_limit: Positive | None
    termination: Literal["relative", "paper", "complementarity"]
    nonconvex: bool
    presolve: bool | None
    scaling: bool | None
    seed: Count
    threads: PositiveCount | None
    accelerate: bool | None = None
    polish: bool | None = None
    crossover: bool = False
    conflict: bool = False
    sifting: bool | None = None
