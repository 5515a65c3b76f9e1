import shutil
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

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


@pytest.mark.skipif(shutil.which("srun") is not None, reason="it would submit jobs")
def test_slurm_where_there_is_none(cli, last_sweep):
    shown = cli("-m", "problem=toy", "seed=0,1", "hydra/launcher=submitit_slurm")
    assert shown.status == 2 and "launcher failed" in shown.err and last_sweep().status == "interrupted"


def test_ui_without_a_store(cli):
    assert "no MLflow store" in cli("ui").err
