"""What the benchmarks count as solved, and that each peer is handed the right problem."""

import math
import os
import sys
import time

import pytest

import pipeline
from benchmarks import large, peers, race
from benchmarks.common import per_solve
from benchmarks.peers import Outcome
from pipeline.peers import Answer, Peer
from pipeline.testing import samples


@pytest.mark.parametrize(
    ("outcome", "seconds", "shown"),
    [
        (Outcome(True, 99.0005, 2.0, 1, "Optimal"), 2, "2"),
        (Outcome(True, 99.01, 2.0, 1, "Optimal"), 60, "(2: says optimal, off by 1.0e-04)"),
        (Outcome(False, 99.0, 2.0, 1, "Unknown"), 60, "(2: Unknown, off by 0.0e+00)"),
        (Outcome(True, 99.0, 61.0, 1, "Optimal"), 60, "–"),
    ],
)
def test_a_failure_counts_as_the_limit(outcome, seconds, shown):
    entry = race.Entry(outcome, 99.0, 60)
    assert (entry.seconds, str(entry)) == (seconds, shown)


class Sleeper(Peer):
    """Ignores its time limit, and then gives this x."""

    def __init__(self, seconds, x):
        self.seconds, self.x = seconds, x

    def solve(self, task):
        with task.timed():
            time.sleep(self.seconds)
        return Answer(self.x)


def test_a_race_checks_each_objective_and_kills_a_peer_that_is_behind(monkeypatch, tmp_path):
    x = pipeline.solve(lp := samples()[0]).x
    fakes = {"IPX": Sleeper(60, x), "simplex": Sleeper(0, x + 1), "HiPO": Sleeper(0.05, x)}
    monkeypatch.setattr(race, "PEERS", fakes)
    earlier = {name: race.Entry(Outcome(True, 0, 1 + (name == "HiPO"), 1, ""), 0, 60) for name in ("simplex", "HiPO")}
    row = race.Race(["ours", *fakes]).run(lp, math.nan, earlier)
    assert row["simplex"].seconds == 60 and "says optimal" in str(row["simplex"])
    assert row["IPX"].is_cut_off and row["IPX"].seconds == row["HiPO"].seconds and large.best_peer(row) is row["HiPO"]

    monkeypatch.setattr(race, "MIN_CUTOFF_SECONDS", 0.01)
    alone = race.Race(["ours", "IPX"], cutoff=1e-9).run(lp, math.nan, {})
    assert (str(alone["IPX"]), alone["IPX"].seconds) == ("> 0.01", 0.01)

    results = {("one", "LP"): row, ("two", "LP"): alone}
    for model, entries in results.items():
        race.append(tmp_path / "results.csv", model, entries)
    for model, entries in race.read(tmp_path / "results.csv").items():
        assert list(map(str, entries.values())) == list(map(str, results.pop(model).values()))
    assert not results


def test_a_failure_on_either_mesh_misses_a_target_of_growth():
    solved, failed = (per_solve(pipeline.solve(samples()[3], krylov="cg", max_iter=most)) for most in (50, 1))
    assert solved >= 1 and not solved / failed < 2 and not failed / solved < 2


def test_warming_up_needs_no_optional_package():
    peers.warm_up()
    assert "plugins.precond.schur" in sys.modules and "mpi4py" not in sys.modules


def test_a_child_that_hangs_or_dies_is_a_failure(monkeypatch):
    assert peers.isolated(lambda: os._exit(1), 60).status == "crashed"
    monkeypatch.setattr(peers, "GRACE", 0)
    assert peers.isolated(lambda: time.sleep(60), 0.05).status == "time_limit"


@pytest.mark.parametrize("peer", [peers.scs, peers.piqp_dense])
def test_the_peers_agree_with_us(peer):
    for qp in samples():
        assert peer(qp).matches(pipeline.solve(qp).objective)


def test_lbfgsb_stops_at_the_reference():
    optimum = pipeline.solve(qp := samples()[3]).objective
    assert peers.lbfgsb(qp, optimum).matches(optimum) and not peers.lbfgsb(qp, optimum - 1).optimal
