"""The studies at their quick size. `python -m benchmarks.studies` runs the papers' sizes."""

import math
from dataclasses import replace

import pytest
import yaml

from pipeline import InputError
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import configuration, to_settings
from pipeline.config.overrides import as_typed, normalize
from pipeline.config.plan import plan
from pipeline.records import FIGURES, Run
from pipeline.reports import summaries
from pipeline.reports.claims import HELD, NOT_HELD
from pipeline.reports.comparison import Comparison
from pipeline.reports.figures import KINDS
from pipeline.reports.measures import SECONDS
from pipeline.reports.published import PAPERS, beside_paper
from pipeline.reports.roles import matches
from pipeline.runs.artifacts import save_diagnostics
from pipeline.sweeps.grid import expand
from pipeline.sweeps.planner import Planner, varying
from pipeline.sweeps.spec import read_spec

# The claim that must hold, the jobs that it takes, and the setting that disables the rule under study.
STUDIES = {
    "ipcg_tomo": (
        "IPCG saves a large part",
        ["stop=residual", "stop.eps=0.01 stop.guard=false"],
        "stop.itstart",
        10**6,
    ),
    "ipcg_sparco": ("IPCG saves a large part", ["problem.id=9"], "stop.itstart", 10**6),
    "ipminres_pde": ("IPMINRES saves a large part", ["stop=residual", "stop.guard=False"], "stop.itstart", 10**6),
    "natural_netlib": ("With δ√μ, CG fails on 1", ["krylov=cg stop.scale=1"], "stop.scale", 1e12),
    "natural_examples": ("An error of 1e-12", ["krylov=perturbed"], "krylov.noise", 0),
    "constraint_qp": (
        "Reusing the preconditioner saves",
        ["problem.inequalities=true precond=constraint"],
        "precond.reuse",
        False,
    ),
    "gmres_banded": ("The method converges", ["krylov=gmres system=augmented"], "krylov.max_iter", 1),
}
NEED_DATA = ("natural_netlib", "natural_examples", "constraint_qp")
ASIDE = {"diagnostics.indicators=true", "problem.n=1000"}
"""The jobs on which no claim rests."""


def jobs_of(*words, guesses=False):
    spec = read_spec([*words, *["study.guesses=null"] * (not guesses)], Catalogue())
    return spec, [list(map(as_typed, job)) for job in expand(spec.grids(), spec.catalogue)]


def planned(*words, keep=lambda job: True, guesses=False):
    """The records that the study's jobs would leave if each were solved at once."""
    spec, jobs = jobs_of(*words, guesses=guesses)
    tasks = Planner(spec, "", varying(jobs)).plan([normalize(job, spec.catalogue) for job in jobs if keep(job)])
    assert [task.refusal for task in tasks if task.refusal] == []
    return [
        Run("optimal", overrides=task.overrides, settings=task.settings, job={"sweep": "", **vars(task.job)})
        for task in tasks
    ]


def solved(run, changes=None, folder=None):
    """The record keeps its settings, whatever `changes` the solve has."""
    changed = {group: run.settings[group] | options for group, options in (changes or {}).items()}
    own = plan(run.settings | changed | {"threads": 1}, Catalogue())
    result = own.solver.solve(own.qp())
    files = list(save_diagnostics(folder, result.diagnostics, pictures=False)) if folder else []
    figures = {key: getattr(result, key) for key in ("status", "message", "history", "details", *FIGURES)}
    return replace(
        run,
        settings=own.settings | run.settings,
        problem={"variables": own.qp().n},
        files=files,
        folder=folder,
        **figures,
    )


def paper(study):
    return yaml.safe_load((PAPERS / f"{study}.yaml").read_bytes())


def test_each_preset_has_its_paper():
    of_papers = {name for name in Catalogue().files("study") if not name.startswith("peers_")}
    assert of_papers == {file.stem for file in PAPERS.glob("*.yaml")} == STUDIES.keys()
    assert {type(sentence) for study in STUDIES for sentence in paper(study)["differences"]} == {str}
    assert {figure["draw"] for study in STUDIES for figure in paper(study).get("figures", ())} == {*KINDS, "growth"}


@pytest.mark.parametrize("study", STUDIES)
def test_the_claim_holds_with_the_rule_and_not_without_it(study, request):
    claim, needed, key, off = STUDIES[study]
    words = [f"study.data={request.getfixturevalue('data')}"] if study in NEED_DATA else []
    runs = planned(
        f"study={study}",
        *words,
        keep=lambda job: ASIDE.isdisjoint(job) and any(set(own.split()) <= set(job) for own in needed),
    )

    def verdict(runs):
        [found] = [
            own for own in beside_paper(study, Comparison(runs, SECONDS)).verdicts if own.claim.startswith(claim)
        ]
        return found.outcome

    group, option = key.split(".")
    runs = list(map(solved, runs))
    assert verdict(runs) == HELD
    disabled = [solved(run, {group: {option: off}}) if run.params.get(key, off) != off else run for run in runs]
    assert verdict(disabled) == NOT_HELD


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("ipcg_tomo", []),
        ("ipcg_sparco", ["problem.id=9"]),
        ("ipminres_pde", ["problem.beta=1e-4", "problem.upper=20"]),
        ("natural_netlib", ["study.model=afiro"]),
        ("natural_examples", []),
        ("constraint_qp", []),
        ("gmres_banded", ["problem.k=100"]),
    ],
)
def test_the_preset_has_a_job_for_each_solver_of_the_paper(study, words, tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELINE_DATA", str(tmp_path))
    runs = planned(f"study={study}", *words, keep=lambda job: not any(word.startswith("problem.path") for word in job))
    for name, solver in paper(study)["solvers"].items():
        assert any(matches(run.params, solver["settings"]) for run in runs), name
    tables = beside_paper(study, Comparison(runs, SECONDS)).tables
    assert len(tables) == len(paper(study)["tables"])
    assert not any("not run" in row for table in tables for row in table.rows)
    assert not any("study" in run.settings for run in runs)


@pytest.mark.parametrize(
    ("study", "jobs"),
    [
        ("ipcg_tomo", 5 * 5 + 3),
        ("ipcg_sparco", (13 + 4) * 3 + 9),
        ("ipminres_pde", 12 * 3),
        ("gmres_banded", 4 * 3 + 2),
    ],
)
def test_the_papers_size_has_a_job_for_each_row_and_solver(study, jobs):
    assert len(jobs_of(f"study={study}", "study.size=paper")[1]) == jobs


def test_the_verdict_on_ipminres_depends_on_the_bounds():
    """With nearly every control on a bound, the rule as printed doubles the outer iterations."""
    runs = planned(
        "study=ipminres_pde",
        keep=lambda job: "problem.beta=1e-6" in job and "stop.guard=True" not in job and "target" not in str(job),
        guesses=True,
    )
    assert len({(run.params["problem.lower"], run.params["problem.upper"]) for run in runs}) >= 4
    found = beside_paper("ipminres_pde", Comparison(list(map(solved, runs)), SECONDS))
    outcomes = {verdict.claim: verdict.outcome for verdict in found.verdicts}
    assert outcomes["IPMINRES saves 47 to 68 % of the inner iterations."] == "depends on the bounds"
    assert [chart.name for chart in found.charts()] == ["paper-sensitivity"]


@pytest.mark.parametrize("study", STUDIES)
def test_each_other_guess_changes_the_settings(study, tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELINE_DATA", str(tmp_path))
    spec, jobs = jobs_of(f"study={study}", guesses=True)
    iterative = [job for job in jobs if "krylov=direct" not in job and "krylov=perturbed" not in job]
    first = {next((word for word in job if "study.guess=" in word), ""): job for job in reversed(iterative)}
    settings = [
        repr(to_settings(configuration(normalize(job, spec.catalogue), spec.catalogue))) for job in first.values()
    ]
    assert len(set(settings)) == len(settings) > 1


def test_a_guess_never_replaces_what_the_user_named():
    for study, word, guess in (
        ("ipminres_pde", "problem.lower=1", "bounds"),
        ("gmres_banded", "krylov.max_iter=7", "cap"),
    ):
        labels = {own for job in jobs_of(f"study={study}", word, guesses=True)[1] for own in job if "guess=" in own}
        assert labels and guess not in str(labels)


def test_sparcos_answers_are_measured_against_the_verified_optimum(job):
    def run(words, objective, **figures):
        return job(f"problem.id=9 {words}", objective=objective, primal_residual=0, dual_residual=0, **figures)

    loose = {"status": "inaccurate", "message": "termination=complementarity", "gap": 1}
    runs = [
        run(f"termination=complementarity stop={name} stop.guard=false", own, **loose)
        for name, own in (("residual", 3), ("ipcg", 3))
    ]

    def excess(runs):
        [verdict] = [
            own for own in beside_paper("ipcg_sparco", Comparison(runs, SECONDS)).verdicts if "for granted" in own.claim
        ]
        return verdict.ours.values

    assert excess(runs) == {}
    assert excess([*runs, run("tol=1e-3", 2.001, gap=1e-3), run("tol=1e-6", 2, gap=1e-6)]) == {"Sparco 9": 50}


def test_a_study_takes_another_preconditioner_without_the_options_of_its_own():
    runs = planned("study=ipcg_tomo", "precond=block,coarse", keep=lambda job: "stop=schedule" in job)
    assert [run.params.get("precond.diagonal") for run in runs] == ["mean", None]


def test_a_figure_is_drawn_from_the_runs_that_it_needs(tmp_path):
    runs = planned("study=gmres_banded", "problem.k=100", "max_iter=2", keep=lambda job: "problem.n=1000" in job)
    run = solved(runs[0], folder=tmp_path)
    [chart] = beside_paper("gmres_banded", Comparison([run], SECONDS)).charts()
    gap = chart.figure.axes[0].lines[-1].get_ydata()
    assert chart.name == "paper-figure-2" and gap == pytest.approx([1200 * row["mu"] for row in run.history[:2]])
    assert beside_paper("gmres_banded", Comparison(runs, SECONDS)).charts() == []


@pytest.mark.parametrize("study", NEED_DATA)
def test_the_data_folder(study, tmp_path, monkeypatch):
    monkeypatch.delenv("PIPELINE_DATA", raising=False)
    with pytest.raises(InputError, match=r"study\.data=DIR, or set PIPELINE_DATA"):
        planned(f"study={study}")
    with pytest.raises(InputError, match="there is no folder"):
        planned(f"study={study}", f"study.data={tmp_path}/absent")
    folder = tmp_path / "Zoë's data, [2]"
    folder.mkdir()
    monkeypatch.setenv("PIPELINE_DATA", str(folder))
    first = jobs_of(f"study={study}")[1][0]
    assert planned(f"study={study}", keep=first.__eq__)[0].params["problem.path"].startswith(f"{folder}/")


def test_the_netlib_study_has_reess_models(tmp_path):
    _, jobs = jobs_of("study=natural_netlib", "study.size=paper", f"study.data={tmp_path}")
    for krylov, table in zip(("cg", "minres"), paper("natural_netlib")["tables"], strict=True):
        ours = {job[0].removeprefix("study.model=") for job in jobs if f"krylov={krylov}" in job}
        assert ours == {wanted["model"] for _, wanted, _ in table["rows"]} - {"pilot_we"}


def test_an_unknown_size_is_refused():
    with pytest.raises(InputError, match="Valid: quick, moderate, paper"):
        planned("study=ipcg_tomo", "study.size=huge")
    with pytest.raises(InputError, match="cannot have several values"):
        planned("study=ipcg_tomo", "study.size=quick,paper")


@pytest.mark.parametrize("study", ["ipcg_tomo", "ipcg_sparco", "ipminres_pde"])
def test_the_printed_savings_follow_from_the_printed_counts(study):
    for table in (table for table in paper(study)["tables"] if "published" in table):
        for _, _, (*_, before, _, _, after, _, saved, _) in table["rows"]:
            assert 100 * (1 - after / before) == pytest.approx(saved, abs=0.051)


def test_reess_table_has_the_means_that_his_text_states():
    rows = [figures for _, _, figures in paper("natural_netlib")["tables"][0]["rows"]]
    extra = [[row[place] for row in rows if row[place] != "limit"] for place in (1, 4)]
    assert [round(sum(own) / len(own), 2) for own in extra] == [4.64, 0.46]


def test_published_and_measured_figures_stay_apart(job):
    rule = "problem.q=32 stop=ipcg stop.eps=0.01 stop.guard="
    runs = [
        job("problem.q=32 stop=residual", 4.0, outer_iterations=7, inner_iterations=200),
        job(f"{rule}false", 1.0, "stalled", inner_iterations=20, primal_residual=0, dual_residual=0.5, gap=0.1),
        job(f"{rule}true", 3.0, outer_iterations=8, inner_iterations=50),
    ]
    comparison = Comparison(runs, SECONDS)
    table = beside_paper("ipcg_tomo", comparison).tables[0]
    assert table.only(lambda column: column.published).rows == [[18, 3810, 7.46, 19, 586, 1.44, 84.6, 80.7]]
    assert table.only(lambda column: "printed 0.01" in column.under).rows[0][:5] == [3, 20, 1, 0.5, "stalled"]
    assert table.only(lambda column: "guarded 0.01" in column.under).rows[0][-1] == 75
    assert all(column.title.startswith("paper" if column.published else "measured") for column in table.columns[1:])
    assert math.isclose(summaries.ranking(comparison).rows[0][7], 50)
