"""A model written in CasADi's expressions, as an NLP with exact derivatives and as Ipopt's input."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline import NLP

try:
    import casadi
except ImportError:  # a script can still show its help
    casadi = None


def require_casadi() -> None:
    if casadi is None:
        raise SystemExit("This benchmark needs CasADi: install the extra `benchmarks`.")


class Answer(NamedTuple):
    x: np.ndarray
    iterations: int
    claims_success: bool


@dataclass
class Model:
    x: casadi.SX
    objective: casadi.SX
    x0: np.ndarray
    lower: Any = -np.inf
    upper: Any = np.inf
    rows: casadi.SX = field(default_factory=lambda: casadi.SX(0, 1))
    row_lower: Any = ()
    row_upper: Any = ()

    def nlp(self, has_hessian: bool = True) -> NLP:
        x, y = self.x, casadi.SX.sym("y", self.rows.numel())
        hessian = _sparse([x, y], casadi.hessian(self.objective - casadi.dot(y, self.rows), x)[0])
        return NLP(
            _dense(x, self.objective),
            _dense(x, casadi.gradient(self.objective, x)),
            hessian if has_hessian else None,
            self.x0,
            _dense(x, self.rows),
            _sparse([x], casadi.jacobian(self.rows, x)),
            self.row_lower,
            self.row_upper,
            self.lower,
            self.upper,
        )

    def ipopt(self, **options: Any) -> Answer:
        """With the exact Hessian, and its defaults but for `options`."""
        quiet = dict.fromkeys(("print_time", "show_eval_warnings"), False)
        settings = quiet | {"ipopt": {"print_level": 0, "sb": "yes", **options}}
        solver = casadi.nlpsol("ipopt", "ipopt", {"x": self.x, "f": self.objective, "g": self.rows}, settings)
        found = solver(x0=self.x0, lbx=self.lower, ubx=self.upper, lbg=self.row_lower, ubg=self.row_upper)
        return Answer(found["x"].full().ravel(), solver.stats()["iter_count"], solver.stats()["success"])


def _dense(x: casadi.SX, value: casadi.SX) -> Callable[[np.ndarray], np.ndarray]:
    function = casadi.Function("dense", [x], [value])
    return lambda x: function(x).full().ravel()


def _sparse(inputs: list[casadi.SX], value: casadi.SX) -> Callable[..., sp.csc_array]:
    function, (starts, rows) = casadi.Function("sparse", inputs, [value]), map(np.array, value.sparsity().get_ccs())
    return lambda *at: sp.csc_array((np.array(function(*at).nonzeros()), rows, starts), value.shape)
