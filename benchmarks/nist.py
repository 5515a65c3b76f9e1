"""NIST's reference sets for nonlinear regression, each from its two starts, as sums of squares to minimize.

A fit is reached if its sum of squares is the certified one to six digits. Our `local` is false if Newton-type steps
from our answer go on to lower the sum by more than that, while no parameter moves by a tenth. Each rival runs with
its defaults, and with tolerances that let it go on for as long as it gains.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize

import pipeline
import pipeline.adapters
from benchmarks.common import arguments, table, target
from benchmarks.symbolic import Answer, Model, casadi, require_casadi

DIGITS, MAX_ITER = 1e-6, 3000
QUICK = ("Misra1a", "DanWood")


def _rational(b: list, x: casadi.DM) -> casadi.SX:
    half = len(b) // 2 + 1
    return sum(c * x**k for k, c in enumerate(b[:half])) / sum(c * x**k for k, c in enumerate([1, *b[half:]]))


def _wave(period: casadi.SX, even: casadi.SX, odd: casadi.SX, x: casadi.DM) -> casadi.SX:
    return even * casadi.cos(2 * np.pi * x / period) + odd * casadi.sin(2 * np.pi * x / period)


MODELS: dict[str, Callable[..., casadi.SX]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD Misra1a": lambda b, x: b[0] * (1 - casadi.exp(-b[1] * x)),
    "Chwirut1 Chwirut2": lambda b, x: casadi.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": lambda b, x: b[0] + _wave(12, b[1], b[2], x) + _wave(b[3], b[4], b[5], x) + _wave(b[6], b[7], b[8], x),
    "Eckerle4": lambda b, x: b[0] / b[1] * casadi.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1 Gauss2 Gauss3": lambda b, x: (
        b[0] * casadi.exp(-b[1] * x) + sum(b[k] * casadi.exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5))
    ),
    "Hahn1 Kirby2 Thurber": _rational,
    "Lanczos1 Lanczos2 Lanczos3": lambda b, x: sum(b[k] * casadi.exp(-b[k + 1] * x) for k in (0, 2, 4)),
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * casadi.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * casadi.exp(-x * b[3]) + b[2] * casadi.exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * casadi.exp(-b[2] * heat),  # of ln y
    "Rat42": lambda b, x: b[0] / (1 + casadi.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + casadi.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - casadi.atan(b[2] / (x - b[3])) / np.pi,
}
FORMULAS = {name: formula for names, formula in MODELS.items() for name in names.split()}


class Fit(NamedTuple):
    name: str
    model: Model
    residuals: casadi.Function
    certified: float
    noise: float
    """A sum of squares that counts as zero: Lanczos1's data are exact, and its certified sum is 1e-25."""

    def is_reached(self, x: np.ndarray) -> bool:
        return bool(self._squares(x) <= (1 + DIGITS) * self.certified + self.noise)

    def is_improvable(self, x: np.ndarray) -> bool:
        """By SciPy's trust-region Gauss-Newton method, which shares no code with ours."""
        units, jacobian = np.abs(x), casadi.Function("J", [b := self.model.x], [casadi.jacobian(self.residuals(b), b)])
        if not np.isfinite(jacobian(x).full()).all():
            return False
        tight = dict.fromkeys(("ftol", "xtol"), 1e-15)
        found = least_squares(
            lambda u: self.residuals(x + units * u).full().ravel(),
            0 * x,
            lambda u: jacobian(x + units * u).full() * units,
            (-0.1, 0.1),
            gtol=None,
            **tight,
        )
        return bool(2 * found.cost < (1 - DIGITS) * self._squares(x) - self.noise)

    def _squares(self, x: np.ndarray) -> float:
        return float(casadi.sumsqr(self.residuals(x)))


def fits(path: Path) -> Iterator[Fit]:
    text = path.read_text()
    starts = np.array(re.findall(r"^ +b\d+ = +(\S+) +(\S+)", text, re.MULTILINE), float).T
    certified = float(text.partition("Residual Sum of Squares:")[2].split()[0])
    y, *x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    y, b = np.log(y) if path.stem == "Nelson" else y, casadi.SX.sym("b", starts.shape[1])
    residuals = FORMULAS[path.stem](casadi.vertsplit(b), *map(casadi.DM, x)) - y
    for k, start in enumerate(starts, 1):
        model = Model(b, casadi.sumsqr(residuals), start)
        yield Fit(f"{path.stem}/{k}", model, casadi.Function("r", [b], [residuals]), certified, 1e-20 * y @ y)


def ours(model: Model, has_hessian: bool) -> Answer:
    result = pipeline.solve(model.nlp(has_hessian), threads=1, verbose=False)
    return Answer(result.x, result.outer_iterations, result.status == "local")


def by_minimize(model: Model, method: str | Callable, jac: bool | str | None, **options: object) -> Answer:
    nlp, options = model.nlp(), options | {"maxiter": MAX_ITER}
    found = minimize(nlp.objective, model.x0, method=method, jac=nlp.gradient if jac is True else jac, options=options)
    return Answer(found.x, found.nit, found.success)


CONTESTS: dict[str, dict[str, Callable[[Model], Answer]]] = {
    "Hessian": {
        "ours": lambda model: ours(model, True),
        "Ipopt": lambda model: model.ipopt(max_iter=MAX_ITER),
        "Ipopt, tol=1e-14": lambda model: model.ipopt(max_iter=MAX_ITER, tol=1e-14, acceptable_iter=0),
    },
    "gradient": {
        "ours": lambda model: ours(model, False),
        "BFGS": lambda model: by_minimize(model, "BFGS", True),
        "BFGS, gtol=0": lambda model: by_minimize(model, "BFGS", True, gtol=0),
    },
    "none": {
        "ours": lambda model: by_minimize(model, pipeline.adapters.minimize, None, threads=1),
        "BFGS": lambda model: by_minimize(model, "BFGS", None),
        "BFGS, gtol=0, 3-point": lambda model: by_minimize(model, "BFGS", "3-point", gtol=0, finite_diff_rel_step=6e-6),
    },
}
"""For each kind of derivatives: ours, the rival with its defaults, and the rival run for as long as it gains."""


def compare(derivatives: str, problems: list[Fit]) -> None:
    reached, false = {}, {}

    def row(solver: str) -> list[object]:
        runs = [(fit, CONTESTS[derivatives][solver](fit.model)) for fit in problems]
        missed = [(fit, answer) for fit, answer in runs if not fit.is_reached(answer.x)]
        reached[solver] = len(runs) - len(missed)
        false[solver] = [fit.name for fit, answer in missed if answer.claims_success and fit.is_improvable(answer.x)]
        claimed = sum(answer.claims_success and fit.is_reached(answer.x) for fit, answer in runs)
        names = " ".join(fit.name + "!" * (fit.name in false[solver]) for fit, _ in missed)
        return [solver, reached[solver], claimed, int(np.median([answer.iterations for _, answer in runs])), names]

    header = [
        f"Derivatives: {derivatives}",
        f"Reached, of {len(problems)}",
        "And said so",
        "Median iterations",
        "Missed",
    ]
    table(header, map(row, CONTESTS[derivatives]))
    own, *rivals = reached.values()
    target("we reach at least as many as the rival at its best", f"{own} and {max(rivals)}", own >= max(rivals))
    target("no `local` is false (marked !)", f"{len(false['ours'])} false", not false["ours"])


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--only", choices=list(CONTESTS), help="one kind of derivatives (default: all)")
    args = parser.parse_args()
    require_casadi()
    warnings.simplefilter("ignore", RuntimeWarning)  # trial points overflow
    chosen = [fit for name in (QUICK if args.quick else FORMULAS) for fit in fits(args.data / "nist" / f"{name}.dat")]
    for kind in [args.only] if args.only else CONTESTS:
        compare(kind, chosen)
