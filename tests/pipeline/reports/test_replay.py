from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

import pipeline
from pipeline import InputError
from pipeline.contracts import Preconditioner
from pipeline.records import read_sweep
from pipeline.testing import samples

PDE = "problem=pde problem.nc=3"


@pytest.fixture(autouse=True)
def undrawn(here, monkeypatch):
    monkeypatch.setattr("pipeline.reports.page.Chart.render", lambda self, form: b"")


def replay(*arguments, **keywords):
    return pipeline.replay(*arguments, tracking={"enabled": False}, pictures=False, verbose=False, **keywords)


@dataclass
class Wrapped(Preconditioner):
    """A built-in one, which notes the barrier term of each system that it meets."""

    name: str
    met: ClassVar[dict] = {}

    def __post_init__(self):
        self.own = pipeline.component("precond", self.name)
        self.needs, self.uses_structure = self.own.needs, self.own.uses_structure

    def setup(self, system, rng):
        self.own.setup(system, rng)
        self.met[self.name] = []

    def update(self, system):
        self.own.update(system)
        self.met[self.name].append(system.theta.copy())

    def apply(self, r):
        return self.own.apply(r)


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        (PDE, "precond=schur stop=ipminres"),
        (PDE, "precond=schur stop=auto method.correctors=3"),
        (PDE, "precond=constraint method=potential"),
        (PDE + " problem.reduced=true", "krylov=cg precond=jacobi"),
        ("problem=sparco problem.id=9", "krylov=cg precond=block stop=ipcg"),
        ("problem=file problem.path=sample:bakery.mps", "precond=jacobi system=normal system.proximal=true"),
    ],
)
def test_the_references_own_settings_repeat_its_counts_exactly(problem, settings):
    words = settings.split()
    alone = pipeline.solve(pipeline.generate(*problem.split()), *words, polish=False, diagnostics={"solves": True})
    report = replay(problem, {"same": settings}, reference=settings)
    solves, [run], wanted = report.to_dataframe("solves"), report.runs, alone.diagnostics["solves"]
    solves = solves[solves.inner_iterations > 0]
    for column in ("outer_iteration", "solve", "inner_iterations"):
        assert solves[column].tolist() == wanted[column].tolist()
    assert [row["inner_iterations"] for row in run.history] == [row["inner_iterations"] for row in alone.history]
    assert (run.status, run.preconditioner_applications) == ("replayed", alone.preconditioner_applications)


def test_each_solver_meets_the_systems_of_one_reference_solve():
    loose = {"precond": Wrapped("jacobi"), "stop": {"_name_": "residual", "tol": 0.1}}
    solvers = {"schur": {"precond": Wrapped("schur"), "stop": "residual"}, "loose": loose, "direct": "krylov=direct"}
    report = replay(PDE, solvers | {"auto": "krylov=auto"}, reference={"precond": Wrapped("amg")}, threads=1)
    np.testing.assert_array_equal(Wrapped.met["schur"], Wrapped.met["amg"])
    np.testing.assert_array_equal(Wrapped.met["jacobi"], Wrapped.met["amg"])

    solves = report.to_dataframe("solves").groupby("solver")
    assert solves.size().nunique() == 1 and len(solves) == 4
    worst = solves.residual.max()
    assert max(worst["direct"], worst["auto"]) < 1e-7 and worst["schur"] < 1e-4 < worst["loose"]
    for run in report.runs:
        own = solves.get_group(run.varied["solver"])
        assert (own.inner_iterations.sum(), own.operator_products.sum()) == (
            run.inner_iterations,
            run.operator_products,
        )
        assert 0 < own.setup_seconds.sum() < own.seconds.sum() <= run.solve_seconds


def test_a_solver_that_needs_structure_switches_scaling_off_for_all():
    for other, is_scaled in (("jacobi", True), ("schur", False)):
        report = replay(PDE, {"a": "precond=constraint", "b": f"precond={other}"}, reference="krylov=direct")
        runs = read_sweep(report.path.parents[1]).runs()
        assert [run.details["scaling"] for run in runs] == [run.settings["scaling"] for run in runs] == [is_scaled] * 3


def test_a_solver_that_is_capped_or_raises_cannot_win_and_stops_no_other():
    class Broken(Preconditioner):
        def apply(self, r):
            raise ZeroDivisionError

    solvers = {"broken": {"precond": Broken}, "capped": "precond=none krylov.max_iter=1", "schur": "precond=schur"}
    report = replay(PDE, solvers | {"refused": "krylov=ppcg precond=jacobi"}, reference="schur", by="inner_iterations")
    assert [run.status for run in report.runs] == ["error", "max_iter", "replayed", "skipped"]
    assert report.best == "schur" and report.to_dataframe("solves").groupby("solver").capped.sum()["capped"] > 0


def test_the_command_line_logs_each_job_and_attaches_the_report(cli, store, logged, last_sweep):
    words = ("problem.nc=2,3", "precond=schur,amg", "--reference", "krylov=direct")
    assert cli("replay", *words, store=store).status == 0
    parent, *jobs = logged(store)
    assert [job.info.run_name for job in jobs[:3]] == ["nc=2, (reference)", "nc=2, precond=schur", "nc=2, precond=amg"]
    assert [job.info.status for job in (parent, *jobs)] == ["FINISHED"] * 7
    assert "pipeline replay --reference krylov=direct" in parent.data.tags["command"]
    assert list(store.file.parent.glob(f"mlartifacts/{parent.info.run_id}/artifacts/report/solves.csv"))

    job = last_sweep().runs()[1]
    assert "job of a replay" in cli("rerun", job.folder).err
    solved = pipeline.run("problem.nc=2", tracking={"enabled": False}, pictures=False)
    assert job.id not in [run.id for run in pipeline.report(last_sweep().folder, solved.run_dir).runs]


@pytest.mark.parametrize(
    ("solvers", "keywords", "cause"),
    [
        ({"a": "", "b": "method=path"}, {}, "the solver b sets method=path"),
        ({"a": ""}, {"reference": "b"}, "reference=b is none of the solvers"),
        ({"a": ""}, {"reference": "krylov=direct precond=jacobi"}, "the reference: "),
        ({"a": "peer=highs"}, {}, "peer=highs does not apply"),
        ({"a": ""}, {"polish": True}, "polish=true does not apply"),
        ({"a": ""}, {"resume": True}, "resume=true does not apply"),
        ({}, {}, "a dict with a name"),
    ],
)
def test_refusals(solvers, keywords, cause, here):
    with pytest.raises(InputError, match=cause):
        replay(PDE, solvers, **keywords)
    assert not (here / "outputs").exists()


def test_what_has_no_interior_point_iterations_is_refused():
    with pytest.raises(InputError, match="needs an LP or a convex QP"):
        replay(PDE + " problem.reaction=1", {"a": ""})
    assert replay(samples()[0], {"a": "krylov=direct"}, max_iter=2).words()[2][0].endswith("the systems stop short.")
