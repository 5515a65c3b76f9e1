"""A result by name."""

import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import QP, InputError

NAMES = {"variable_names": ["tables", "chairs"], "row_names": ["wood", "orders"]}


def shop(orders=1.0, **more):
    return QP([3, 2], None, [[1, 2], [0, 1]], [-np.inf, orders], [8, np.inf], 0, [3, np.inf], maximize=True, **more)


def test_values_bounds_and_multipliers():
    result = pickle.loads(pickle.dumps(pipeline.solve(shop(**NAMES, interpret=lambda x: None))))
    tables, wood = result.to_dataframe("variables").loc["tables"], result.to_dataframe("rows").loc["wood"]
    assert tables.to_dict() == pytest.approx({"x": 3, "z": 2, "lower": 0, "upper": 3})
    assert wood.to_dict() == pytest.approx({"activity": 8, "y": 1, "lower": -np.inf, "upper": 8})


def test_the_proof_names_what_adds_up_to_a_contradiction():
    result = pipeline.solve(shop(orders=5, **NAMES))
    proof = result.to_dataframe("proof")
    assert proof.sense[["wood", "orders", "tables"]].tolist() == ["<=", ">=", ">="]
    assert proof.multiplier @ proof.bound == pytest.approx(1)
    assert "wood and orders" in result.message and "tables" in result.message


def test_a_ray_names_what_moves():
    result = pipeline.solve(QP([0, -1, 1], lower=0, upper=[1, np.inf, 1]))
    assert result.to_dataframe("proof").direction.to_dict() == {"x1": 1} and result.message.endswith("it moves x1")


def test_a_result_of_operators_is_pickled_without_them():
    qp = QP([1.0, 1.0], aslinearoperator(np.eye(2)))
    with pytest.raises(InputError, match="no problem"):
        pickle.loads(pickle.dumps(pipeline.solve(qp))).to_dataframe()


@pytest.mark.parametrize(("table", "cause"), [("proof", "no certificate"), ("columns", "Valid: variables")])
def test_a_table_that_is_not_there(table, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.solve(shop()).to_dataframe(table)


def test_a_bound_that_only_takes_up_a_rounding_error_is_not_named():
    qp, result = QP([0], A=[[1], [1]], row_lower=[5, 0], row_upper=[9, 4], lower=0), pipeline.Result("infeasible", "")
    result.certificate = {"y": np.array([1, -1 - 1e-12]), "z": np.array([1e-12])}
    result.attach(qp)
    assert result.to_dataframe("proof").index.tolist() == ["r0", "r1"] and "x0" not in result.message
