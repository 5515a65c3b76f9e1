import numpy as np
import pytest

from pipeline import InputError
from pipeline.reports import charts, summaries
from pipeline.reports.comparison import Comparison
from pipeline.reports.conclusion import conclusion_of
from pipeline.reports.measures import INNER, SECONDS


@pytest.fixture
def grid(job):
    """For each solver, its inner iterations or its status on each instance. A failure takes no time."""

    def compare(baseline=None, **outcomes):
        runs = [
            job(f"problem.n={n} stop={name}", 0.0, outcome, inner_iterations=0)
            if isinstance(outcome, str)
            else job(f"problem.n={n} stop={name}", inner_iterations=outcome)
            for name, row in outcomes.items()
            for n, outcome in enumerate(row)
        ]
        return Comparison(runs, INNER, baseline)

    return compare


def ranks(comparison):
    return [(own.rank, own.solver.name.removeprefix("stop=")) for own in comparison.ranking]


def said(comparison):
    conclusion = conclusion_of(comparison)
    return " ".join(
        ["".join(map(str, words)) for words in (conclusion.headline, *conclusion.reasons)] + conclusion.doubts
    )


def test_failures_are_counted_and_never_win(grid):
    comparison = grid(none=["skipped", "skipped"], fast=[1, "max_iter"], slow=[900, 900], part=["skipped", 950])
    assert ranks(comparison) == [(1, "slow"), (2, "fast"), (3, "part"), (None, "none")]
    assert [row[2:4] for row in summaries.ranking(comparison).rows] == [
        [2, ""],
        [1, "1 max_iter"],
        [1, "1 skipped"],
        [0, "2 skipped"],
    ]
    assert comparison.baseline.name == "stop=fast"
    assert said(comparison).startswith("Best by inner iterations: stop=slow It solved 2 of 2")


def test_means_and_savings_by_formula(grid):
    comparison = grid(base=[10, 70, 500], new=[0, 30, "stalled"])
    [[_, both, _, inner, *_]] = summaries.savings(comparison).rows
    assert (both, inner) == (2, pytest.approx(100 * (1 - 10 / 30)))
    base, new = summaries.ranking(comparison).rows
    mean, best = (20 * 80 * 510) ** (1 / 3) - 10, (10 * 40 * 510) ** (1 / 3) - 10
    assert (base[4], base[5], base[7]) == (1, pytest.approx(mean / best), pytest.approx(mean))
    assert (new[4], new[5], new[7]) == (2, 1, pytest.approx(10))


def test_the_drawn_profile_is_the_computed_one(grid):
    chart = charts.profiles(grid(a=[10, 40, 30, "error"], b=[20, 10, "stalled", "error"]))
    a, b = (line.get_xydata() for line in chart.figure.axes[0].lines)
    assert a[:-1].tolist() == [[1, 0.5], [4, 0.75]]
    assert b[:-1].tolist() == [[1, 0.25], [2, 0.5]]
    assert (a[-1, 1], b[-1, 1]) == (0.75, 0.5)


def test_equals_share_a_rank(grid):
    comparison = grid(a=[5, 9], b=[9, 5], c=[9, 9])
    assert ranks(comparison) == [(1, "a"), (1, "b"), (3, "c")]
    assert said(comparison).startswith("Tied for best")


def test_nobody_wins_if_nothing_is_solved(grid):
    comparison = grid(a=["stalled"], b=["infeasible"])
    assert conclusion_of(comparison).winner is None
    assert ranks(comparison) == [(None, "a"), (None, "b")]


def test_a_missing_result_is_owned_up_to(grid):
    comparison = grid(a=[9, 9], b=[1])
    assert comparison.ranking[1].unsolved == {"not run": 1}
    assert "1 pairing of a solver and an instance did not run" in said(comparison)


def test_the_baseline_can_be_chosen(grid):
    comparison = grid({"stop": "b"}, a=[30], b=[20])
    assert comparison.saving(comparison.solvers[0], INNER) == pytest.approx(-50)
    with pytest.raises(InputError, match="none of the solvers: 'stop=a', 'stop=b'"):
        grid({"stop": "c"}, a=[1], b=[1])


def test_repeats_give_their_median_and_one_failure_spoils_them(job):
    runs = [job(f"stop=a seed={seed}", seconds) for seed, seconds in enumerate([2, 9, 4])]
    runs += [job("stop=a seed=3", 0.1, "interrupted"), job("stop=b seed=0", 1), job("stop=b seed=1", 1, "stalled")]
    comparison = Comparison(runs, SECONDS)
    np.testing.assert_array_equal(comparison.costs[SECONDS], [[4, np.nan]])
    assert [row[2:] for row in summaries.spread(comparison).rows] == [[3, 2, 4, 9, 175]]


@pytest.mark.parametrize(
    ("first", "second", "is_decided"),
    [
        ([1, 1, 3], [2, 2, 2], False),
        ([1], [1.05], False),
        ([0.001], [0.003], False),
        ([1, 1.1], [2, 3], True),
        ([1], [2], True),
    ],
)
def test_times_within_their_noise_leave_it_to_the_counts(job, first, second, is_decided):
    runs = [job("stop=a", seconds) for seconds in first] + [job("stop=b", own, inner_iterations=20) for own in second]
    comparison = Comparison(runs, SECONDS)
    assert conclusion_of(comparison).winner is (comparison.solvers[0] if is_decided else None)
    assert ("By counts, stop=b wins on inner iterations (20 against 30)" in said(comparison)) != is_decided


def test_a_factorization_does_not_win_on_the_inner_iterations_that_it_lacks(job):
    runs = [job("krylov=cg"), job("krylov=direct", inner_iterations=0)]
    assert "No one of them wins on counts" in said(Comparison(runs, SECONDS))


@pytest.mark.parametrize(("instances", "solvers"), [(2000, 1), (1, 2000), (40, 50)])
def test_two_thousand_jobs(job, instances, solvers):
    template, runs = job("problem.n=0 stop.eps=0"), []
    for n in range(instances):
        for eps in range(solvers):
            own = {"settings": {"problem": {"_name_": "toy", "n": n}, "stop": {"eps": eps}}, "solve_seconds": 3e3 - eps}
            runs.append(type(template)(**vars(template) | own | {"job": {"sweep": "", "varied": {"stop.eps": eps}}}))
    comparison = Comparison(runs, SECONDS)
    assert comparison.costs[SECONDS].shape == (instances, solvers)
    conclusion = conclusion_of(comparison)
    assert (conclusion.winner or conclusion.tied[0]) is comparison.solvers[-1]
    assert len(comparison.shown) == min(solvers, 8)
    assert comparison.baseline in comparison.shown
