import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import pipeline
from benchmarks.peers import highs
from problems.flow import Flow

COSTS = ["linear", "quadratic"]


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize(("nodes", "arcs"), [(2, 2), (3, None), (5, 5), (17, 18), (50, None)])
def test_a_connected_network_with_the_optimum_of_highs(nodes, arcs, cost):
    problem = Flow(nodes, arcs, cost)
    qp = problem.build(np.random.default_rng(nodes))
    assert set(problem.outline()) == qp.facts()
    columns = np.sort(qp.A.toarray(), axis=0)
    assert columns.shape == (nodes, arcs or 8 * nodes)
    assert (columns[0] == -1).all() and (columns[-1] == 1).all() and not columns[1:-1].any()
    assert connected_components(qp.A @ qp.A.T)[0] == 1
    peer, result = highs(qp), pipeline.solve(qp)
    assert result.status == "optimal" and peer.objective > 0 and peer.matches(result.objective)


def test_the_linear_problem_has_few_sources_and_whole_numbers():
    qp = pipeline.generate("problem=flow", "problem.nodes=400")
    assert (qp.row_lower > 0).sum() == (qp.row_lower < 0).sum() == 20 and qp.row_lower.sum() == 0
    assert not np.any(np.r_[qp.c, qp.upper, qp.row_lower] % 1)


def test_the_seed_decides():
    first, again, other = (pipeline.generate("problem=flow", "problem.nodes=9", f"seed={seed}") for seed in (1, 1, 2))
    assert (first.A != again.A).nnz == 0 and np.array_equal(first.c, again.c) and (first.A != other.A).nnz


@pytest.mark.parametrize(
    ("option", "message"),
    [("arcs=9999", "at least problem.nodes"), ("nodes=10000000000000", "GB of memory"), ("cost=cubic", "quadratic")],
)
def test_bad_options(option, message):
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.generate("problem=flow", f"problem.{option}")
