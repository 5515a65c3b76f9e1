"""Minimize ½(y − ŷ)ᵀM(y − ŷ) + ½β uᵀMu subject to Ky = Mu + b and bounds on the control u and the state y.

The unknowns are the values at the interior nodes, and b carries the source and the boundary values.
"""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval

from pipeline.contracts import (
    NLP,
    QP,
    Conditioned,
    ControlBlocks,
    ControlSpectrum,
    Convex,
    Diagonal,
    Fact,
    Finite,
    InputError,
    NonNegative,
    Positive,
    Problem,
    StateEquation,
    Trait,
    Vector,
    require_memory,
)
from problems.arrays import locate
from problems.pde.fields import bump, nodal
from problems.pde.general import interval
from problems.pde.grid import Grid
from problems.pde.model import Map, Maps, Model
from problems.pde.semilinear import with_reaction
from problems.pde.sparse import with_one_norm


@dataclass
class PoissonControl(Problem):
    """Optimal control of the Poisson equation, with Q1 elements in two or three dimensions."""

    nc: Annotated[int, Interval(ge=1, le=100)]
    dim: Literal[2, 3]
    beta: Positive
    lower: float | None
    upper: float | None
    reduced: bool
    state_lower: float | None
    state_upper: float | None
    target: Finite | str | None
    source: Finite | str
    boundary: Finite | str
    domain: Literal["square", "lshape"]
    contrast: Positive
    reaction: NonNegative = 0.0
    l1: NonNegative = 0.0

    def __post_init__(self) -> None:
        self.grid = Grid(2**self.nc, self.dim, self.domain == "lshape")
        self.control_bounds = interval("problem.lower", self.lower, "problem.upper", self.upper)
        self.state_bounds = interval(
            "problem.state_lower", self.state_lower, "problem.state_upper", self.state_upper, 1
        )
        self.bounds_state = bool(np.isfinite(self.state_bounds).any())
        self.has_transform = self.domain == "square" and self.contrast == 1
        if self.nc < 2 and not self.has_transform:
            raise InputError("problem.nc must be at least 2 for an L-shaped domain or a contrast")
        if self.reaction and self.reduced:
            raise InputError("problem.reduced=true needs a linear state equation, and so problem.reaction=0")
        bytes_per_node = 600 if self.reduced and self.has_transform else 200 * 3**self.dim
        require_memory(bytes_per_node * 2.0 ** (self.nc * self.dim), f"problem.nc={self.nc} in {self.dim} dimensions")
        for path in self.inputs():
            if not path.is_file():
                raise InputError(f"{path} is neither a finite number nor a file (problem.target, source or boundary)")

    def inputs(self) -> list[Path]:
        return [locate(value)[0] for value in (self.target, self.source, self.boundary) if isinstance(value, str)]

    def outline(self) -> Collection[Fact] | None:
        if self.nc == 1 or self.state_bounds[0] == self.state_bounds[1]:
            return None  # a single node makes Q diagonal, and a fixed state makes the reduced rows equalities
        if self.reaction:
            return [Trait.NONLINEAR, Trait.ENTRIES, Trait.KNOWN_DIAGONAL, StateEquation]
        is_split = self.l1 and self.control_bounds[0] < 0 < self.control_bounds[1]
        if not self.reduced:
            blocks = [] if is_split else [ControlBlocks, *[ControlSpectrum] * self.has_transform]
            return [Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Convex, StateEquation, *blocks]
        bounds_only = [] if self.bounds_state else [Trait.NO_ROWS, Trait.KNOWN_DIAGONAL]
        conditioned = [Conditioned] if self.has_transform and not is_split else []
        return [Trait.NO_EQUALITIES, Convex, Diagonal, *bounds_only, *conditioned]

    def build(self, rng: np.random.Generator) -> QP | NLP:
        grid, qp = self.grid, self._linear()
        if self.l1:
            qp = with_one_norm(qp, self.l1 * (grid.mass() @ grid.interior.ravel()))
        # The reaction is integrated at the nodes, each of which stands for one cell.
        return with_reaction(qp, self.reaction / grid.cells**self.dim) if self.reaction else qp

    def _linear(self) -> QP:
        grid = self.grid
        target = (bump(grid) if self.target is None else nodal(grid, "target", self.target))[grid.interior]
        load = np.zeros(target.size)
        if self.source != 0:
            load += grid.mass() @ nodal(grid, "source", self.source).ravel()
        if self.boundary != 0:
            load -= grid.stiffness(self.contrast) @ (nodal(grid, "boundary", self.boundary) * ~grid.interior).ravel()
        model = Model(target, load, self.beta, self.control_bounds, self.state_bounds, "pde", grid.picture)
        if self.reduced and self.has_transform:
            return model.reduced(*self._spectral_maps())
        K, M = (matrix[:, grid.interior.ravel()] for matrix in (grid.stiffness(self.contrast), grid.mass()))
        if self.reduced:
            return model.reduced(model.factorized(K, M, M, M))
        blocks = ControlBlocks(K, M, self.beta, mass_spectrum=(0.5**self.dim, 1.5**self.dim))
        spectrum = [grid.spectrum()] if self.has_transform else []
        return model.full(K, M, M, M, [Convex(), StateEquation(), blocks, *spectrum])

    def _spectral_maps(self) -> tuple[Maps, Conditioned]:
        """By sine transforms. The diagonal is the mean of the Hessian's."""
        spectrum = self.grid.spectrum()
        k, m, transform = spectrum.stiffness, spectrum.mass, spectrum.transform

        def with_eigenvalues(values: Vector) -> Map:
            return lambda v: transform(values * transform(v))

        curvatures = m * ((m / k) ** 2 + self.beta)
        mass, solve, response, hessian = map(with_eigenvalues, (m, 1 / k, m / k, curvatures))
        maps = Maps(mass, solve, response, response, hessian, np.full(m.size, curvatures.mean()))
        return maps, Conditioned(curvatures.min(), curvatures.max())
