"""The presets are planned here, not solved: `python -m benchmarks.studies` runs them."""

import math

import pytest
import yaml

from pipeline import InputError
from pipeline.config.catalogue import Catalogue
from pipeline.records import Run
from pipeline.reports import summaries
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import SECONDS
from pipeline.reports.published import PAPERS, beside_paper
from pipeline.sweeps.grid import expand
from pipeline.sweeps.planner import Planner, varying
from pipeline.sweeps.spec import params, read_spec

# The instances and solvers, and the rows that each table then has: at the paper's size, but for Netlib's 324 jobs.
STUDIES = {
    "ipcg_tomo": (5, 3, [5, 5]),
    "ipcg_sparco": (13, 2, [13]),
    "ipminres_pde": (12, 2, [12]),
    "natural_netlib": (3, 6, [2 + 2, 3 + 2]),
    "constraint_qp": (10, 3, [10]),
    "gmres_banded": (4, 2, [4]),
}


def planned(*words, most=None):
    """The records that the study's jobs would leave if each were solved at once."""
    spec = read_spec(words, Catalogue())
    jobs = expand(spec.grids(), spec.catalogue)[:most]
    tasks = Planner(spec, "", varying(jobs)).plan(jobs)
    assert [task.refusal for task in tasks if task.refusal] == []
    return [
        Run("optimal", overrides=task.overrides, settings=task.settings, job={"sweep": "", **vars(task.job)})
        for task in tasks
    ]


def paper(study):
    return yaml.safe_load((PAPERS / f"{study}.yaml").read_bytes())


def test_each_preset_has_its_paper():
    of_papers = {name for name in Catalogue().files("study") if not name.startswith("peers_")}
    assert of_papers == {file.stem for file in PAPERS.glob("*.yaml")} == STUDIES.keys()
    assert {type(sentence) for study in STUDIES for sentence in paper(study)["differences"]} == {str}


@pytest.mark.parametrize("study", STUDIES)
def test_the_preset_fills_the_papers_tables(study, tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELINE_DATA", str(tmp_path))
    size = "study.model=afiro,gfrd-pnc,capri" if study == "natural_netlib" else "study.size=paper"
    comparison = Comparison(planned(f"study={study}", size), SECONDS)
    found = beside_paper(study, comparison).tables
    assert (len(comparison.instances), len(comparison.solvers), [len(own.rows) for own in found]) == STUDIES[study]
    assert len(comparison.cells) == len(comparison.runs) == len(comparison.instances) * len(comparison.solvers)
    assert not any("not run" in row for table in found for row in table.rows)
    assert not any("study" in run.settings for run in comparison.runs)


@pytest.mark.parametrize("study", ["natural_netlib", "constraint_qp"])
def test_the_data_folder(study, tmp_path, monkeypatch):
    monkeypatch.delenv("PIPELINE_DATA", raising=False)
    with pytest.raises(InputError, match=r"study\.data=DIR, or set PIPELINE_DATA"):
        planned(f"study={study}")
    with pytest.raises(InputError, match="there is no folder"):
        planned(f"study={study}", f"study.data={tmp_path}/absent")
    folder = tmp_path / "Zoë's data, [2]"
    folder.mkdir()
    monkeypatch.setenv("PIPELINE_DATA", str(folder))
    assert planned(f"study={study}", most=1)[0].params["problem.path"].startswith(f"{folder}/")


def test_the_netlib_study_has_reess_models(tmp_path):
    spec = read_spec(["study=natural_netlib", "study.size=paper", f"study.data={tmp_path}"], Catalogue())
    ours = [job[0].partition("=")[2] for job in expand([params(spec.config, spec.catalogue)], spec.catalogue)]
    theirs = {wanted["model"] for table in paper("natural_netlib")["tables"] for _, wanted, _ in table["rows"]}
    assert sorted([*ours, "pilot_we"]) == sorted(theirs)


def test_an_unknown_size_is_refused():
    with pytest.raises(InputError, match="Valid: quick, paper"):
        planned("study=ipcg_tomo", "study.size=huge")
    with pytest.raises(InputError, match="cannot have several values"):
        planned("study=ipcg_tomo", "study.size=quick,paper")


@pytest.mark.parametrize("study", ["ipcg_tomo", "ipcg_sparco", "ipminres_pde"])
def test_the_printed_savings_follow_from_the_printed_counts(study):
    for table in paper(study)["tables"]:
        for _, _, (*_, before, _, _, after, _, saved, _) in table["rows"]:
            assert 100 * (1 - after / before) == pytest.approx(saved, abs=0.051)


def test_reess_table_has_the_means_that_his_text_states():
    rows = [figures for _, _, figures in paper("natural_netlib")["tables"][0]["rows"]]
    extra = [[row[place] for row in rows if row[place] != "limit"] for place in (1, 2)]
    assert [round(sum(own) / len(own), 2) for own in extra] == [4.64, 0.46]


def test_published_and_measured_figures_stay_apart(job):
    runs = [
        job("problem.q=32 stop=residual", 4.0, outer_iterations=7, inner_iterations=200),
        job("problem.q=32 stop=ipcg stop.eps=0.01", 3.0, outer_iterations=8, inner_iterations=50),
        job("problem.q=32 stop=ipcg stop.eps=0.001", 1.0, "stalled"),
    ]
    comparison = Comparison(runs, SECONDS)
    first, second = beside_paper("ipcg_tomo", comparison).tables
    assert first.only(lambda column: column.published).rows == [[18, 3810, 7.46, 19, 586, 1.44, 84.6, 80.7]]
    assert first.only(lambda column: not column.published).rows == [["q = 32", 7, 200, 4, 8, 50, 3, 75, 25]]
    assert second.rows[0][-5:] == ["stalled", None, None, None, None]
    assert all(column.title.startswith("paper" if column.published else "measured") for column in first.columns[1:])
    assert math.isclose(summaries.ranking(comparison).rows[0][7], 50)
