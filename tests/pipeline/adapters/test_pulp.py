"""A model of PuLP's whose solution and multipliers follow by hand."""

import subprocess
import sys

import pytest

from pipeline import InputError, adapters

pytest.importorskip("osqp")  # other tests run it, and it crashes if it is loaded after PuLP
pulp = pytest.importorskip("pulp")


def mix(sense=pulp.LpMaximize, least=1, kind="Continuous"):
    problem = pulp.LpProblem("mix", sense)
    x, y, w = problem.add_variable("x", 0, 3), problem.add_variable("y", 0, cat=kind), problem.add_variable("w")
    problem += -sense * (3 * x + 2 * y + 5)
    problem += x + 2 * y <= 8, "wood"
    problem += y + 1 >= least, "least"
    problem += w == x - y
    return problem, (x, y, w)


def code(problem, solver):
    ending = problem.solve(solver)
    return getattr(ending, "status", ending)


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_values_duals_and_slacks(sense):
    problem, variables = mix(sense)
    assert code(problem, adapters.PulpSolver()) == 1
    assert pulp.value(problem.objective) == pytest.approx(-sense * 19)
    assert [v.varValue for v in variables] == pytest.approx([3, 2.5, 0.5])
    assert [v.dj for v in variables] == pytest.approx([-sense * 2, 0, 0], abs=1e-7)
    assert [row.pi for row in problem.constraints()] == pytest.approx([-sense, 0, 0], abs=1e-7)
    assert [row.slack for row in problem.constraints()] == pytest.approx([0, -2.5, 0], abs=1e-7)


def test_an_infeasible_model():
    assert code(mix(least=6)[0], solver := adapters.PulpSolver()) == -1
    assert {"wood", "least"} <= set(solver.result.to_dataframe("proof").index)


def test_integers_are_refused_unless_the_relaxation_is_asked_for():
    problem, (_, y, _) = mix(kind="Integer")
    with pytest.raises(InputError, match="not y"):
        problem.solve(adapters.PulpSolver())
    problem.solve(solver := adapters.PulpSolver("tol=1e-9", mip=False, timeLimit=50).copy())
    assert y.varValue == pytest.approx(2.5)
    assert (solver.result.settings["tol"], solver.result.settings["time_limit"]) == (1e-9, 50)


def test_a_model_with_no_objective():
    problem = pulp.LpProblem("any")
    problem += (x := problem.add_variable("x")) == 2
    assert code(problem, adapters.PulpSolver()) == 1 and x.varValue == pytest.approx(2)


def test_osqp_after_pulp_solves_or_is_refused_but_never_crashes():
    script = "import pulp, pipeline; print(pipeline.solve(pipeline.QP([1], lower=2), peer='osqp').status)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "optimal\n" or "import osqp first" in done.stderr
