import math
import os
import re
import signal
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from pipeline.solver.threads import available_cores
from pipeline.tracking.store import Store


def test_joblib_shares_the_jobs_and_the_cores(spawn, last_sweep):
    words = ("-m", "problem=toy", "problem.tally=tally", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    process = spawn(*words, "sweep.jobs=['problem.fate=sigkill','problem.shift=0.1,0.2,0.3','threads=2']")
    assert (process.communicate()[1], process.returncode) == ("", 1)
    killed, *runs = last_sweep().runs()
    assert "SIGKILL" in killed.message and [run.status for run in runs] == ["optimal"] * 4
    assert [run.threads for run in runs] == [max(available_cores() // 2, 1)] * 3 + [2]
    assert sorted(Path("tally").read_text().split()) == ["0.1", "0.2", "0.3", "0.5"]


def test_submitit_with_a_real_server(cli, spawn, store, logged, last_sweep, wait_for):
    """`ui` is an `mlflow server`, so this tests it too. The second job takes its whole cluster job down."""
    cli("problem=toy", store=store)
    server = spawn("ui", "--port", "0", store=store)
    address = urlsplit(next(line for line in server.stdout if line.startswith("mlflow")).split()[1])
    family = psutil.Process(server.pid).children(recursive=True)
    listening = {link.laddr.ip for member in family for link in member.net_connections() if link.status == "LISTEN"}
    assert listening == {"127.0.0.1"} and address.fragment.startswith("/experiments/")

    shared = Store(f"http://ann:s3cret@{address.netloc}", f"{store.experiment}-served")
    shown = cli("-m", "problem=toy", "problem.fate=node_failure,none", "hydra/launcher=submitit_local", store=shared)
    lost, solved = last_sweep().runs()
    assert (shown.status, shown.err, lost.status, solved.status) == (1, "", "error", "optimal")
    assert "cluster's job" in lost.message
    assert sorted(run.info.status for run in logged(shared)) == ["FAILED", "FINISHED", "FINISHED"]
    assert "the same iterates" in cli("rerun", solved.mlflow_run_id, store=shared).out
    files = [file for folder in (Path(), store.file.parent) for file in folder.rglob("*") if file.is_file()]
    assert "s3cret" not in shown.out and not [file for file in files if b"s3cret" in file.read_bytes()]

    server.terminate()
    assert server.wait() == 0
    wait_for(lambda: not any(member.is_running() and member.status() != "zombie" for member in family))


def test_slurm_where_there_is_none(cli, last_sweep, monkeypatch):
    monkeypatch.setenv("PATH", "")
    shown = cli("-m", "problem=toy", "seed=0,1", "hydra/launcher=submitit_slurm")
    assert shown.status == 2 and "launcher failed" in shown.err and last_sweep().status == "interrupted"


def test_a_job_that_the_cluster_times_out_is_recorded_so(cli, last_sweep):
    cli("-m", "problem=toy", "problem.fate=times_out", "hydra/launcher=submitit_local", "hydra.launcher.timeout_min=9")
    [run] = last_sweep().runs()
    assert (run.status, run.finished) == ("time_limit", False) and "timeout_min" in run.message


def test_a_long_sweep_is_sent_to_slurm_in_several_arrays(cli, here, last_sweep, monkeypatch):
    """The commands are stand-ins that run nothing. `benchmarks.slurm` has the real ones."""
    scripts = {
        "srun": "",
        "sacct": "exit 1",
        "squeue": "",
        "scancel": "",
        "scontrol": "echo 'MaxArraySize            = 2'",
        "sbatch": f'cat "$1" >> {here}/sent; echo "Submitted batch job $(grep -c "^#!" {here}/sent)"',
    }
    (here / "bin").mkdir()
    for name, text in scripts.items():
        (here / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (here / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(here / "bin"), prepend=os.pathsep)
    cli("-m", "problem=toy", "seed=range(4)", "hydra/launcher=submitit_slurm", "hydra.launcher.partition=short")
    options = re.findall(r"#SBATCH --((?:array|dependency|partition)=\S+)", (here / "sent").read_text())
    assert options == ["array=0-1%2", "partition=short", "array=0-1%2", "dependency=afterany:1", "partition=short"]
    assert [run.message.split()[3] for run in last_sweep().runs()] == ["1_0", "1_1", "2_0", "2_1"]


def test_sigterm_leaves_joblibs_jobs_their_best_points(spawn, last_sweep, wait_for):
    process = spawn(
        "-m",
        "problem=toy",
        "stop=fated",
        "stop.fate=hang",
        "seed=0,1",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=2",
    )
    wait_for(
        lambda: (
            sum(
                '"history"' in file.read_text().partition("\n")[2]
                for file in Path().glob("outputs/sweeps/*/*/.journal")
            )
            == 2
        )
    )
    os.killpg(process.pid, signal.SIGTERM)
    assert process.wait() == 130
    runs = last_sweep().runs()
    assert [(run.status, run.killed) for run in runs] == [("interrupted", False)] * 2
    assert all(math.isfinite(run.objective) for run in runs)


def test_ui_without_a_store(cli):
    assert "no MLflow store" in cli("ui").err
