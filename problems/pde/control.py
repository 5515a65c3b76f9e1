"""Minimize ½(y − ŷ)ᵀM(y − ŷ) + ½β uᵀMu subject to Ky = Mu + b and bounds on the control u and the state y.

The unknowns are the values at the interior nodes, and b carries the source and the boundary values.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import scipy.sparse as sp
from annotated_types import Interval
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    ControlBlocks,
    ControlSpectrum,
    Convex,
    Diagonal,
    Fact,
    Findings,
    Finite,
    InputError,
    Matrix,
    Positive,
    Problem,
    Trait,
    Vector,
    require_memory,
)
from pipeline.linalg.factorization import Factorization
from problems.arrays import locate
from problems.pde.fields import bump, nodal
from problems.pde.grid import Grid
from problems.pde.lines import LineHessian

Map = Callable[[Vector], Vector]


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

    def __post_init__(self) -> None:
        self.grid = Grid(2**self.nc, self.dim, self.domain == "lshape")
        self.control_bounds = _interval("lower", self.lower, "upper", self.upper)
        self.state_bounds = _interval("state_lower", self.state_lower, "state_upper", self.state_upper)
        self.bounds_state = bool(np.isfinite(self.state_bounds).any())
        self.has_transform = self.domain == "square" and self.contrast == 1
        if self.nc < 2 and not self.has_transform:
            raise InputError("problem.nc must be at least 2 for an L-shaped domain or a contrast")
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
        if not self.reduced:
            spectrum = [ControlSpectrum] if self.has_transform else []
            return [Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Convex, ControlBlocks, *spectrum]
        bounds_only = [] if self.bounds_state else [Trait.NO_ROWS, Trait.KNOWN_DIAGONAL]
        return [Trait.NO_EQUALITIES, Convex, Diagonal, *bounds_only]

    def build(self, rng: np.random.Generator) -> QP:
        grid = self.grid
        target = (bump(grid) if self.target is None else nodal(grid, "target", self.target))[grid.interior]
        load = np.zeros(target.size)
        if self.source != 0:
            load += grid.mass() @ nodal(grid, "source", self.source).ravel()
        if self.boundary != 0:
            load -= grid.stiffness(self.contrast) @ (nodal(grid, "boundary", self.boundary) * ~grid.interior).ravel()
        return self._reduced(target, load) if self.reduced else self._full(target, load)

    def _matrices(self) -> tuple[Matrix, Matrix]:
        interior = self.grid.interior.ravel()
        return self.grid.stiffness(self.contrast)[:, interior], self.grid.mass()[:, interior]

    def _full(self, target: Vector, load: Vector) -> QP:
        K, M = self._matrices()
        lower, upper = np.repeat(np.transpose([self.state_bounds, self.control_bounds]), target.size, axis=1)
        blocks = ControlBlocks(K, M, self.beta, mass_spectrum=(0.5**self.dim, 1.5**self.dim))
        return QP(
            c=np.concatenate([-(M @ target), np.zeros(target.size)]),
            Q=sp.block_diag([M, self.beta * M], format="csr"),
            A=sp.hstack([K, -M], format="csr"),
            row_lower=load,
            row_upper=load,
            lower=lower,
            upper=upper,
            offset=0.5 * float(target @ (M @ target)),
            name="pde",
            structure=[Convex(), blocks, *([self.grid.spectrum()] if self.has_transform else [])],
            interpret=lambda x: self._findings(target, *np.split(x, 2)),
        )

    def _reduced(self, target: Vector, load: Vector) -> QP:
        """The state is y = y₀ + K⁻¹Mu with y₀ = K⁻¹b, which leaves the Hessian MK⁻¹MK⁻¹M + βM."""
        mass, solve, hessian, diagonal = self._spectral_maps() if self.has_transform else self._factorized_maps()
        n, uncontrolled = target.size, solve(load)
        miss = target - uncontrolled
        rows = {}
        if self.bounds_state:
            A = _operator(n, lambda u: solve(mass(u)), lambda v: mass(solve(v)))
            rows = {
                "A": A,
                "row_lower": self.state_bounds[0] - uncontrolled,
                "row_upper": self.state_bounds[1] - uncontrolled,
            }
        return QP(
            c=-mass(solve(mass(miss))),
            Q=_operator(n, hessian, hessian),
            **rows,
            lower=self.control_bounds[0],
            upper=self.control_bounds[1],
            offset=0.5 * float(miss @ mass(miss)),
            name="pde",
            structure=[Convex(), Diagonal(np.full(n, diagonal))],
            interpret=lambda u: self._findings(target, uncontrolled + solve(mass(u)), u),
        )

    def _spectral_maps(self) -> tuple[Map, Map, Map, float]:
        """Products with M, K⁻¹ and the Hessian, by sine transforms, and the Hessian's mean diagonal entry."""
        spectrum = self.grid.spectrum()
        k, m, transform = spectrum.stiffness, spectrum.mass, spectrum.transform

        def with_eigenvalues(values: Vector) -> Map:
            return lambda v: transform(values * transform(v))

        curvatures = m**3 / k**2 + self.beta * m
        return with_eigenvalues(m), with_eigenvalues(1 / k), LineHessian(self.grid, self.beta), float(curvatures.mean())

    def _factorized_maps(self) -> tuple[Map, Map, Map, float]:
        """The same by a Cholesky factor of K. The diagonal is that of βM, which the rest hardly changes."""
        K, M = self._matrices()
        factor = Factorization()
        factor.factorize(K)

        def hessian(u: Vector) -> Vector:
            return M @ (factor.solve(M @ factor.solve(M @ u)) + self.beta * u)

        return M.dot, factor.solve, hessian, self.beta * M[0, 0]

    def _findings(self, target: Vector, state: Vector, control: Vector) -> Findings:
        panels = {"target": target, "state": state, "control": control}
        return Findings(pictures={"fields": {title: self.grid.picture(values) for title, values in panels.items()}})


def _operator(n: int, forward: Map, adjoint: Map) -> LinearOperator:
    return LinearOperator((n, n), lambda v: forward(v.ravel()), lambda v: adjoint(v.ravel()), dtype=float)


def _interval(low_key: str, low: float | None, high_key: str, high: float | None) -> tuple[float, float]:
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    if low > high or low == np.inf or high == -np.inf:
        raise InputError(f"no number lies between problem.{low_key}={low:g} and problem.{high_key}={high:g}")
    return low, high
