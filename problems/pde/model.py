"""Minimize ½(y − ŷ)ᵀM(y − ŷ) + ½β uᵀRu subject to Ky = Bu + b and bounds, with or without the state y."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, Breakdown, Convex, Diagonal, Findings, InputError, Matrix, Structure, Vector
from pipeline.linalg.products import Multiplier
from pipeline.linalg.state import StateSolver

Map = Callable[[Vector], Vector]


class Maps(NamedTuple):
    """What the reduced form is made of, with S = K⁻¹B."""

    mass: Map
    solve: Map
    """K⁻¹."""
    forward: Map
    """S."""
    adjoint: Map
    """Sᵀ."""
    hessian: Map
    """SᵀMS + βR."""
    diagonal: Vector
    """An estimate of the Hessian's."""


@dataclass
class Model:
    target: Vector
    load: Vector
    beta: float
    control_bounds: tuple[Vector, Vector]
    state_bounds: tuple[Vector, Vector]
    name: str
    picture: Callable[[Vector], Vector] | None = None
    """Turns nodal values into an image."""

    def full(self, K: Matrix, M: Matrix, B: Matrix, R: Matrix, structure: Sequence[Structure]) -> QP:
        (states, controls), pull = B.shape, M @ self.target
        lower, upper = self.bounds(controls)
        return QP(
            c=np.concatenate([-pull, np.zeros(controls)]),
            Q=_block_diagonal(M, self.beta * R),
            A=sp.hstack([K, -B], format="csr"),
            row_lower=self.load,
            row_upper=self.load,
            lower=lower,
            upper=upper,
            offset=0.5 * float(self.target @ pull),
            name=self.name,
            structure=structure,
            interpret=lambda x: self.findings(x[:states], x[states:]),
        )

    def reduced(self, maps: Maps, *structure: Structure) -> QP:
        """The state is y = y₀ + Su with y₀ = K⁻¹b, and its bounds become rows."""
        states, controls = self.target.size, maps.diagonal.size
        uncontrolled = maps.solve(self.load) if self.load.any() else self.load
        miss = self.target - uncontrolled
        pull, rows = maps.mass(miss), {}
        if np.isfinite(self.state_bounds).any():
            low, high = (bound - uncontrolled for bound in self.state_bounds)
            rows = {"A": _operator((states, controls), maps.forward, maps.adjoint), "row_lower": low, "row_upper": high}
        lower, upper = (np.broadcast_to(bound, controls) for bound in self.control_bounds)
        return QP(
            c=-maps.adjoint(pull),
            Q=_operator((controls, controls), maps.hessian, maps.hessian),
            **rows,
            lower=lower,
            upper=upper,
            offset=0.5 * float(miss @ pull),
            name=self.name,
            structure=[Convex(), Diagonal(maps.diagonal), *structure],
            interpret=lambda u: self.findings(uncontrolled + maps.forward(u), u),
        )

    def factorized(self, K: Matrix, M: Matrix, B: Matrix, R: Matrix) -> Maps:
        """By a factor of K. The diagonal is that of βR, which the rest hardly changes."""
        state = StateSolver()
        try:
            state.factorize(K)
            state.require_regular(K)
        except Breakdown as failure:
            raise InputError(f"the state cannot be eliminated: {failure}. Leave out reduced") from None
        mass, inflow, outflow, cost = map(Multiplier, (M, B, B.T, self.beta * R))
        solve_adjoint = partial(state.solve, transposed=True)

        def forward(u: Vector) -> Vector:
            return state.solve(inflow @ u)

        def adjoint(v: Vector) -> Vector:
            return outflow @ solve_adjoint(v)

        def hessian(u: Vector) -> Vector:
            return adjoint(mass @ forward(u)) + cost @ u

        return Maps(M.dot, state.solve, forward, adjoint, hessian, self.beta * R.diagonal())

    def bounds(self, controls: int) -> tuple[Vector, Vector]:
        """Of x = (y, u)."""
        lower, upper = (
            np.concatenate([np.broadcast_to(state, self.target.size), np.broadcast_to(control, controls)])
            for state, control in zip(self.state_bounds, self.control_bounds, strict=True)
        )
        return lower, upper

    def findings(self, state: Vector, control: Vector) -> Findings:
        """Without a grid the fields are drawn as curves."""
        panels = {"target": self.target, "state": state, "control": control}
        if picture := self.picture:
            panels = {title: picture(values) for title, values in panels.items()}
        return Findings({"fields": panels}, arrays={"state": state, "control": control})


def _block_diagonal(first: Matrix, second: Matrix) -> Matrix:
    """Of CSR blocks, which SciPy joins without sorting their entries again."""
    corner = sp.csr_array((first.shape[0], second.shape[1]))
    return sp.block_array([[first, corner], [corner.T.tocsr(), second]], format="csr")


def _operator(shape: tuple[int, int], forward: Map, adjoint: Map) -> LinearOperator:
    return LinearOperator(shape, lambda v: forward(v.ravel()), lambda v: adjoint(v.ravel()), dtype=float)
