"""The small and awkward members of the public test sets. `benchmarks.files` solves them all."""

import pytest

import pipeline
import problems
from benchmarks.common import model_file, references

AWKWARD = {
    "netlib": ["afiro", "agg", "capri", "finnis", "fit1p", "forplan", "grow22", "perold"],
    "maros_meszaros": ["DUALC8", "HS268", "HS51", "KSIP", "LISWET8", "QGFRDXPN", "QSIERRA", "YAO"],
}


@pytest.mark.parametrize(("folder", "name"), [(folder, name) for folder in AWKWARD for name in AWKWARD[folder]])
def test_the_reference_optimum_is_reached(data, folder, name):
    optimum = float(references(data / folder)[name]["objective"])
    result = pipeline.solve(problems.read(model_file(data / folder, name)))
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= 1e-6 * (1 + abs(optimum))


@pytest.mark.parametrize("presolve", ["true", "false"])
def test_problems_without_an_optimum_get_their_status(data, presolve):
    for name, row in references(data / "infeasible").items():
        qp = problems.read(model_file(data / "infeasible", name))
        assert pipeline.solve(qp, f"presolve={presolve}").status == row["status"], name


@pytest.mark.filterwarnings("ignore:.*BOUNDS")
@pytest.mark.parametrize(
    ("name", "statuses"),
    [("greenbea_two_bound_sets", {"infeasible"}), ("cplex2", {"infeasible", "stalled", "inaccurate"})],
)
def test_netlibs_hard_infeasible_lps_are_never_called_solved(data, name, statuses):
    if not (path := data.parent / "inputs" / f"{name}.mps.gz").is_file():
        pytest.skip(f"{path.name} is not beside the test sets")
    assert pipeline.solve(problems.read(path)).status in statuses
