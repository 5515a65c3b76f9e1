"""Models of Pyomo's whose solutions and multipliers follow by hand."""

import pytest

from pipeline import InputError, adapters

pyo = pytest.importorskip("pyomo.environ")


def mix(sense=pyo.maximize, least=1):
    model = pyo.ConcreteModel()
    model.make = pyo.Var(["a b", "c"], bounds=lambda _, item: (0, 3 if item == "a b" else None))
    model.waste, model.unused = pyo.Var(), pyo.Var()
    model.waste.fix(2)
    x, y = model.make.values()
    model.gain = pyo.Objective(expr=-int(sense) * (3 * x + 2 * y + 5), sense=sense)
    model.wood = pyo.Constraint(expr=x + 2 * y + model.waste <= 10)
    model.shop = pyo.Block()
    model.shop.least = pyo.Constraint(expr=(least, y, 100))
    model.off = pyo.Constraint(expr=y <= 0)
    model.off.deactivate()
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model, x, y


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_values_and_duals(sense):
    (model, x, y), sign = mix(sense), -int(sense)
    assert pyo.check_optimal_termination(adapters.PyomoSolver().solve(model))
    assert [x.value, y.value, model.gain()] == pytest.approx([3, 2.5, sign * 19]) and model.unused.value is None
    assert [model.dual[model.wood], model.dual[model.shop.least]] == pytest.approx([sign, 0], abs=1e-7)
    assert [model.rc[x], model.rc[y]] == pytest.approx([2 * sign, 0], abs=1e-7)


def test_a_quadratic_objective_by_the_factory_and_loaded_later():
    model, x, y = mix(pyo.minimize, least=0)
    model.gain.set_value((x - 1) ** 2 + (x - y + 1) ** 2)
    solver = pyo.SolverFactory(adapters.PyomoSolver.name)
    solver.options["tol"] = 1e-9
    results = solver.solve(model, load_solutions=False, timelimit=50)
    assert x.value is None and (solver.result.settings["tol"], solver.result.settings["time_limit"]) == (1e-9, 50)
    model.solutions.load_from(results)
    assert [x.value, y.value] == pytest.approx([1, 2], abs=1e-6)


def test_an_infeasible_model():
    (model, x, _), solver = mix(least=5), adapters.PyomoSolver()
    assert solver.solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible
    assert x.value is None and {"wood", "shop.least"} <= set(solver.result.to_dataframe("proof").index)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model, x, y: setattr(y, "domain", pyo.Integers), r"not make\[c\]"),
        (lambda model, x, y: model.wood.set_value(x * y <= 1), "wood is not linear"),
        (lambda model, x, y: model.gain.set_value(pyo.exp(x)), "gain is neither linear nor quadratic"),
        (lambda model, x, y: model.add_component("s", pyo.SOSConstraint(var=model.make, sos=1)), "SOSConstraint"),
    ],
)
def test_what_is_no_qp_is_refused(change, cause):
    change(*(parts := mix()))
    with pytest.raises(InputError, match=cause):
        adapters.PyomoSolver().solve(parts[0])
