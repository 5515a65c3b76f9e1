"""What a user of Hydra expects to work."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from pipeline.config.modules import ROOT
from pipeline.records import read_run

GLOBAL = "# @package _global_\n"
CALLBACK = """
import os
from hydra.core.hydra_config import HydraConfig

class Notes:
    def __init__(self, file):
        self.file = file

    def __getattr__(self, event):
        def note(config, job_return=None, **others):
            more = [job_return.return_value.status, job_return.cfg.seed] if job_return else []
            if event == "on_job_start":
                more = [os.path.basename(HydraConfig.get().runtime.output_dir), os.environ["OWN"]]
            with open(self.file, "a") as file:
                print(event, *more, file=file)

        return note
"""


@pytest.fixture
def mine(cli, write):
    """The command line, with these files in a config folder."""

    def call(files, *words, **more):
        Path("mine").mkdir(exist_ok=True)
        write({f"mine/{name}": text for name, text in files.items()})
        return cli("-cd", "mine", "problem=toy", *words, **more)

    return call


def test_the_mode_and_the_subfolders_are_set_in_yaml(mine, cli, last_sweep):
    text = GLOBAL + "hydra: {mode: MULTIRUN, sweep: {dir: outputs/sweeps/s, subdir: 'j/${hydra.job.override_dirname}'}}"
    words = ({"experiment/a.yaml": text}, "+experiment=a", "problem.shift=0.1,0.2", "sweep.repeats=2")
    assert mine(*words).status == 0
    names = [f"j/+experiment=a,problem.shift={shift},problem=toy" for shift in (0.1, 0.2)]
    folders = [str(run.folder.relative_to("outputs/sweeps/s")) for run in last_sweep().runs()]
    assert folders == [*names, f"{names[0]}_2", f"{names[1]}_3"]
    assert "(4 from earlier launches)" in mine(*words, "resume=true").out
    assert "untracked  1," in cli("upload", last_sweep().runs()[0].folder).out
    assert mine(*words[:2]).status == 0 and Path("outputs/sweeps/s/earlier/1", names[0], "result.json").exists()
    assert "inside the sweep's" in mine({}, "-m", "hydra.sweep.subdir=../out").err


def test_callbacks_are_called(mine):
    text = GLOBAL + "hydra: {job: {env_set: {OWN: set}}, callbacks: {notes: {_target_: notes.Notes, file: events}}}"
    files = {"experiment/a.yaml": text, "notes.py": CALLBACK}
    assert mine(files, "+experiment=a", "hydra.run.dir=one").status == 0
    assert mine(files, "-m", "+experiment=a", "seed=1,2").status == 0
    assert Path("events").read_text().splitlines() == [
        *("on_run_start", "on_job_start one set", "on_job_end optimal 0", "on_run_end optimal 0"),
        *("on_multirun_start", "on_job_start 0 set", "on_job_end optimal 1"),
        *("on_job_start 1 set", "on_job_end optimal 2", "on_multirun_end"),
    ]


def test_each_experiment_of_a_sweep_has_its_own_keys(mine, cli, store, logged, last_sweep):
    own = {
        "a": "sweep: {repeats: 2}",
        "b": "hydra: {sweeper: {params: {seed: '3,4,5'}}}",
    }
    tracking = "tracking: {experiment: %s, run_name: 'run ${seed}', tags: {from: %s, both: 1}}\n"
    files = {f"experiment/{k}.yaml": GLOBAL + tracking % (store.experiment + k, k) + text for k, text in own.items()}
    assert mine(files, "-m", "+experiment=glob(*)", f"tracking.uri={store.uri}").status == 0
    (parent, *first), second = (logged(type(store)(store.uri, store.experiment + k)) for k in own)
    assert [run.info.run_name for run in first + second] == [f"run {seed}" for seed in (0, 0, 3, 4, 5)]
    assert [run.data.tags["from"] for run in first + second] == list("aabbb")
    assert {run.data.tags["mlflow.parentRunId"] for run in first + second} == {last_sweep().mlflow_run_id}
    assert parent.data.tags["both"] == "1" and "from" not in parent.data.tags
    assert "-m --config-dir mine --config-dir" in parent.data.tags["command"]
    assert cli("upload").out.split()[:2] == ["logged", "0"]


def test_an_experiment_chooses_the_launcher(mine, last_sweep):
    files = {"experiment/a.yaml": GLOBAL + "defaults: [{override /hydra/launcher: joblib}]", "experiment/b.yaml": ""}
    assert mine(files, "+experiment=a").status == 0
    assert "n_jobs=0 is not valid" in mine(files, "-m", "+experiment=a", "hydra.launcher.n_jobs=0").err
    assert "hydra.launcher holds for the whole sweep" in mine(files, "-m", "+experiment=a,b").err


def test_hydras_interpolations_and_its_folder(mine, cli, last_sweep, here):
    words = ("problem.tally=${hydra:runtime.output_dir}/tally", "seed=3")
    assert mine({}, *words, "hydra.run.dir=${hydra.job.name}/${hydra:runtime.choices.problem}").status == 0
    folder = here / "pipeline" / "toy"
    assert (folder / "tally").exists() and yaml.safe_load((folder / ".hydra/overrides.yaml").read_text())[2] == "seed=3"
    assert yaml.safe_load((folder / ".hydra/hydra.yaml").read_text())["hydra"]["runtime"]["output_dir"] == str(folder)
    assert cli("--config-path", folder / ".hydra", "hydra.run.dir=again").status == 0
    assert read_run("again").params.items() >= {"problem": "toy", "seed": 3}.items()
    assert mine({}, "-m", words[0], "seed=${hydra:job.num}", "sweep.repeats=2").status == 0
    assert [run.settings["seed"] for run in last_sweep().runs()] == [0, 1]
    assert all((run.folder / name).exists() for run in last_sweep().runs() for name in ("tally", ".hydra/config.yaml"))


@pytest.mark.parametrize("flag", ["--config-dir", "--config-path"])
def test_a_primary_config_of_ones_own(cli, write, flag):
    write({"mine/top.yaml": "defaults: [config, _self_, {override problem: toy}]\nseed: 9"})
    assert cli(flag, "mine", "--config-name", "top", "hydra.run.dir=run").status == 0
    assert read_run("run").params.items() >= {"problem": "toy", "seed": 9}.items()


def test_what_cannot_be_honoured_is_refused_in_yaml_too(mine):
    assert "hydra.job.chdir" in mine({"experiment/a.yaml": GLOBAL + "hydra: {job: {chdir: true}}"}, "+experiment=a").err


def test_the_config_is_shown(cli):
    words = ("problem.nc=${seed}", "seed=3", "tracking.uri=http://ann:s3cret@127.0.0.1:1")
    assert yaml.safe_load(cli(*words, "--cfg", "job", "--resolve", "-p", "problem").out)["nc"] == 3
    raw, resolved = (cli(*words, "--cfg", "all", *flag).out for flag in ([], ["--resolve"]))
    assert [yaml.safe_load(text)["problem"]["nc"] for text in (raw, resolved)] == ["${seed}", 3]
    assert list(yaml.safe_load(cli("--cfg", "hydra").out)) == ["hydra"]
    assert "s3cret" not in raw + resolved and not list(Path().iterdir())


def test_info_and_tab_completion(toys):
    script = f"""
        python() {{ '{sys.executable}' "$@"; }}
        python -m pipeline --info defaults stop=natural
        eval "$(python -m pipeline -sc install=bash)"
        COMP_LINE='python -m pipeline -cd {toys} problem=to' COMP_POINT=999 _pipeline_completion
        echo "${{COMPREPLY[@]}}"
    """
    shown = subprocess.run(
        ["bash", "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert "stop/natural" in shown.stdout and shown.stdout.splitlines()[-1] == "problem=tomo problem=toy", shown.stderr
