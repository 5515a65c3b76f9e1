"""linopy and PyPSA get from us what they get from HiGHS."""

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, adapters

linopy = pytest.importorskip("linopy")


def dispatch(sense="min", quadratic=False, peak=9.0):
    """The first hour has no demand, and gas does not run in it: both are masked."""
    model, hours = linopy.Model(), pd.RangeIndex(4, name="hour")
    later = pd.Series([False, True, True, True], hours)
    wind = model.add_variables(0, pd.Series([1.0, 2, 3, 1], hours), name="wind")
    gas = model.add_variables(0, 10, [hours], name="gas", mask=later)
    model.add_constraints(wind + gas.fillna(0) >= pd.Series([0, 1.5, 5, peak], hours), name="demand", mask=later)
    model.add_constraints(wind.sum() <= 5, name="quota")
    cost = wind.sum() + (gas.fillna(0) * pd.Series([1, 2.0, 3, 4], hours)).sum()
    cost = cost + 0.25 * (wind * wind).sum() if quadratic else cost
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize(("sense", "quadratic"), [("min", False), ("max", False), ("min", True)])
def test_values_and_duals_are_those_of_highs(sense, quadratic):
    ours, theirs = dispatch(sense, quadratic), dispatch(sense, quadratic)
    assert (
        adapters.solve_linopy(ours, tol=1e-9) == theirs.solve("highs", "direct", output_flag=False) == ("ok", "optimal")
    )
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ("wind", "gas"):
        np.testing.assert_allclose(ours.variables[name].solution, theirs.variables[name].solution, atol=1e-5)
    for name in ("demand", "quota"):
        np.testing.assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual, atol=1e-5)


def test_an_infeasible_model_has_its_constraint_named():
    ending = adapters.solve_linopy(dispatch(peak=12))
    assert ending == ("warning", "infeasible")
    assert {"demand[3]", "gas[3]"} <= set(ending.result.to_dataframe("proof").index)


def test_integers_are_refused():
    (model := dispatch()).add_variables(binary=True, name="on")
    with pytest.raises(InputError, match="not on"):
        adapters.solve_linopy(model)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_network_gets_the_prices_of_highs():
    pytest.importorskip("pypsa")
    from benchmarks.modelling import network

    ours, theirs = network(buses=3, hours=6), network(buses=3, hours=6)
    assert adapters.solve_pypsa(ours) == theirs.optimize(solver_options={"output_flag": False})
    assert ours.objective == pytest.approx(theirs.objective)
    np.testing.assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, rtol=1e-5)
