"""AC optimal power flow on the cases of PGLib-OPF, in polar form and from a flat start, beside Ipopt.

A case is solved if the solver says so, the constraints hold to 1e-6, and the cost is the published one to its digits.
"""

from __future__ import annotations

import gzip
import re
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import scipy.sparse as sp

import pipeline
from benchmarks.common import arguments, model_file, references, table, target
from benchmarks.symbolic import Answer, Model, casadi, require_casadi

TOL, FEASIBLE, PUBLISHED_DIGITS = 1e-8, 1e-6, 1e-4
QUICK = ("3_lmbd", "14_ieee__api", "30_ieee__sad")
REFERENCE_BUS = 3


def read_case(path: Path) -> dict[str, np.ndarray]:
    """The tables of a file in MATPOWER's format."""
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    tables = re.findall(r"mpc\.(baseMVA|bus|gen|gencost|branch) = \[?([^\]m]*)", re.sub(r"%.*|;", "", text))
    return {name: np.loadtxt(body.strip().splitlines(), ndmin=2) for name, body in tables}


def power_flow(case: dict[str, np.ndarray], has_flow_variables: bool = False) -> Model:
    """The variables are the voltages' angles and magnitudes, and the generators' active and reactive power, per unit.

    The flows into both ends of each branch are functions of the voltages, or else variables that equations tie to them.
    """
    base, bus, is_on = case["baseMVA"].item(), case["bus"], case["gen"][:, 7] > 0
    gen, cost, branch = case["gen"][is_on], case["gencost"][is_on], case["branch"][case["branch"][:, 10] > 0]
    position = {number: k for k, number in enumerate(bus[:, 0])}

    def incidence(numbers: np.ndarray) -> casadi.DM:
        places = [position[number] for number in numbers], np.arange(numbers.size)
        return casadi.DM(sp.csc_matrix((np.ones(numbers.size), places), (len(bus), numbers.size)))

    at_gen, at_from, at_to = incidence(gen[:, 0]), incidence(branch[:, 0]), incidence(branch[:, 1])
    angle, voltage, P, Q = (casadi.SX.sym("x", len(part)) for part in (bus, bus, gen, gen))
    swing, rating = (
        np.where(bus[:, 1] == REFERENCE_BUS, 0.0, np.inf),
        np.where(branch[:, 5], branch[:, 5], np.inf) / base,
    )
    variables = [  # each with its start and bounds
        (angle, 0.0, -swing, swing),
        (voltage, 1.0, bus[:, 12], bus[:, 11]),
        (P, 0.0, gen[:, 9] / base, gen[:, 8] / base),
        (Q, 0.0, gen[:, 4] / base, gen[:, 3] / base),
    ]
    difference = (at_from - at_to).T @ angle
    rows = [(difference, *np.radians(branch[:, 11:13].T))]
    flows = _flows(branch, at_from.T @ voltage, at_to.T @ voltage, difference)
    if has_flow_variables:
        formulas, flows = flows, [casadi.SX.sym("flow", len(branch)) for _ in flows]
        variables += [(flow, 0.0, -rating, rating) for flow in flows]
        rows += [(flow - formula, 0.0, 0.0) for flow, formula in zip(flows, formulas, strict=True)]
    P_from, Q_from, P_to, Q_to = flows
    P_load, Q_load, conductance, susceptance = bus[:, 2:6].T / base
    rows += [
        (at_gen @ P - voltage**2 * conductance - at_from @ P_from - at_to @ P_to, P_load, P_load),
        (at_gen @ Q + voltage**2 * susceptance - at_from @ Q_from - at_to @ Q_to, Q_load, Q_load),
        (P_from**2 + Q_from**2, -np.inf, rating**2),
        (P_to**2 + Q_to**2, -np.inf, rating**2),
    ]
    objective = casadi.sum1((base * P) ** 2 * cost[:, 4] + base * P * cost[:, 5] + cost[:, 6])
    x, x0, lower, upper = _stacked(variables)
    return Model(x, objective, x0, lower, upper, *_stacked(rows))


def _flows(branch: np.ndarray, v_from: casadi.SX, v_to: casadi.SX, difference: casadi.SX) -> list[casadi.SX]:
    """Active and reactive power into each end of a π-section, behind a transformer at its first end."""
    admittance, charging = 1 / (branch[:, 2] + 1j * branch[:, 3]), branch[:, 4] / 2
    g, b = admittance.real, admittance.imag
    v_from, difference = v_from / np.where(branch[:, 8], branch[:, 8], 1.0), difference - np.radians(branch[:, 9])
    cos, sin = v_from * v_to * casadi.cos(difference), v_from * v_to * casadi.sin(difference)
    return [
        v_from**2 * g - cos * g - sin * b,
        -(v_from**2) * (b + charging) + cos * b - sin * g,
        v_to**2 * g - cos * g + sin * b,
        -(v_to**2) * (b + charging) + cos * b + sin * g,
    ]


def _stacked(blocks: list) -> list:
    """The blocks' expressions as one, followed by each of their columns of numbers."""
    expressions, *columns = zip(*blocks, strict=True)
    numbers = [[np.broadcast_to(v, e.numel()) for v, e in zip(c, expressions, strict=True)] for c in columns]
    return [casadi.vertcat(*expressions), *map(np.concatenate, numbers)]


def is_solved(nlp: pipeline.NLP, answer: Answer, optimum: float) -> bool:
    """Violations are relative to max(1, |bound|), as Ipopt relaxes its bounds in that way."""
    v = np.r_[answer.x, nlp.constraints(answer.x)]
    nearest = np.clip(v, np.r_[nlp.lower, nlp.row_lower], np.r_[nlp.upper, nlp.row_upper])
    is_feasible = np.all(np.abs(v - nearest) <= FEASIBLE * np.maximum(1.0, np.abs(nearest)))
    return bool(
        answer.claims_success and is_feasible and abs(nlp.objective(answer.x) / optimum - 1) <= PUBLISHED_DIGITS
    )


def compare(folder: Path, optima: dict[str, float], has_flow_variables: bool, threads: int) -> None:
    ratios, solved = [], np.zeros(2, int)

    def row(name: str) -> list[object]:
        model = power_flow(read_case(model_file(folder, name)), has_flow_variables)
        result = pipeline.solve(nlp := model.nlp(), tol=TOL, threads=threads, verbose=False)
        answers = Answer(result.x, result.outer_iterations, result.status == "local"), model.ipopt(tol=TOL)
        passed = [is_solved(nlp, answer, optima[name]) for answer in answers]
        solved[:] += passed
        if all(passed):
            ratios.append(answers[0].iterations / answers[1].iterations)
        shown = (f"{answer.iterations}{'' if ok else ', unsolved'}" for answer, ok in zip(answers, passed, strict=True))
        return [name, nlp.n, nlp.m, result.status, *shown]

    table(["Case", "Variables", "Rows", "Our status", "Our iterations", "Ipopt's"], map(row, optima))
    target(
        f"all {len(optima)} reach the published optimum", f"{solved[0]}, Ipopt {solved[1]}", solved[0] == len(optima)
    )
    ratio = geometric_mean(ratios or [np.inf])
    target("in at most 1.3 times Ipopt's iterations, in geometric mean", ratio, ratio <= 1.3)


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--flow-variables", action="store_true", help="the larger form, with the flows as variables")
    args = parser.parse_args()
    require_casadi()
    published = {name: float(row["objective"]) for name, row in references(args.data / "pglib").items()}
    chosen = {name: published[name] for name in QUICK} if args.quick else published
    compare(args.data / "pglib", chosen, args.flow_variables, args.threads)
