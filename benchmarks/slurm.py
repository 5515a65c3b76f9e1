"""Sweeps on a real Slurm: one node on loopback, started in a temporary folder and stopped afterwards.

It needs root, and on Debian `apt-get install slurmctld slurmd slurm-client munge`. It takes about three minutes.
"""

import argparse
import os
import socket
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import target
from benchmarks.sweeps import latest, start

TOYS = Path(__file__).parents[1] / "tests" / "pipeline" / "toys"
LONGEST_ARRAY = 3
CONFIGURATION = """\
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MaxArraySize={longest}
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=only Nodes={host} Default=YES State=UP
"""


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def daemon(folder: Path, *command: str) -> Iterator[None]:
    with (folder / f"{command[0]}.log").open("w") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            time.sleep(2)
            if process.poll() is not None:
                raise SystemExit(Path(log.name).read_text())
            yield
        finally:
            process.terminate()


def empty_queue() -> None:
    """A job's step would outlive the daemons, waiting to report to them."""
    subprocess.run(["scancel", "--partition=only"])
    for _ in range(60):
        if not subprocess.run(["squeue", "--noheader"], capture_output=True).stdout:
            return
        time.sleep(1)


@contextmanager
def cluster(folder: Path) -> Iterator[None]:
    host, ports = socket.gethostname().partition(".")[0], (free_port(), free_port())
    if not socket.gethostbyname(host).startswith("127."):
        raise SystemExit(f"Slurm listens on the address of the name {host}, which is not on loopback")
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "slurm.conf").write_text(
        CONFIGURATION.format(host=host, ports=ports, folder=folder, longest=LONGEST_ARRAY)
    )
    (folder / "key").write_bytes(os.urandom(128))
    (folder / "key").chmod(0o600)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    munge = {"socket": "munge", "key-file": "key", "pid-file": "munged.pid", "seed-file": "seed"}
    with ExitStack() as stack:
        stack.enter_context(
            daemon(folder, "munged", "-F", "-f", *(f"--{key}={folder / name}" for key, name in munge.items()))
        )
        stack.enter_context(daemon(folder, "slurmctld", "-D"))
        stack.enter_context(daemon(folder, "slurmd", "-D"))
        stack.callback(empty_queue)
        yield


def sweep(folder: Path) -> None:
    """The first job never ends, and there are more jobs than one array may hold."""
    jobs = "sweep.jobs=['problem.fate=hang','problem.shift=0.1,0.2,0.3,0.4']"
    limits = ["hydra.launcher.timeout_min=2", "hydra.launcher.signal_delay_s=30"]
    start(folder, "-m", "-cd", str(TOYS), "problem=toy", jobs, "hydra/launcher=submitit_slurm", *limits).wait()
    hung, *others = runs = latest(folder).runs()
    target("a job that Slurm times out is recorded so", f"{hung.status}: {hung.message}", hung.status == "time_limit")
    statuses = Counter(run.status for run in others)
    target(f"a sweep of 5 jobs runs where MaxArraySize={LONGEST_ARRAY}", dict(statuses), statuses == {"optimal": 4})
    logged = sum(run.mlflow_run_id is not None for run in runs)
    target("each job is logged", logged, logged == 5)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    with TemporaryDirectory() as empty, cluster(Path(empty)):
        sweep(Path(empty))
