"""The caps on this process's memory."""

import os
import sys
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

import psutil


def memory_caps() -> dict[str, float]:
    """Bytes by the phrase that names the cap in a message. A cap that is not set is infinite."""
    return {
        "this machine has": _installed(),
        "ulimit -v allows": _ulimit("RLIMIT_AS"),
        "ulimit -d allows": _ulimit("RLIMIT_DATA"),
        "this process's cgroup (its container or job) allows": cgroup_limit(),
        "this Slurm job has": _slurm(),
    }


@cache
def _installed() -> float:
    return float(psutil.virtual_memory().total)


def _ulimit(name: str) -> float:
    if sys.platform == "win32":
        return inf
    import resource

    soft, _ = resource.getrlimit(getattr(resource, name))
    return inf if soft == resource.RLIM_INFINITY else float(soft)


@cache
def cgroup_limit(root: Path = Path("/")) -> float:
    """The least limit of this process's group and its ancestors. A container sees its own group at the top."""
    limit = inf
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1, or 2
            folder = Path(group.lstrip("/"))
            for level in (folder, *folder.parents):
                with suppress(OSError, ValueError):  # no such file, or the word "max"
                    limit = min(limit, float((root / "sys/fs/cgroup" / controllers / level / name).read_text()))
    return limit


def _slurm() -> float:
    """Slurm states the job's share of the node in MiB: in all, by CPU or by GPU. Zero means the whole node."""

    def count(name: str) -> int:
        value = os.environ.get(f"SLURM_{name}", "")
        return int(value) if value.isdecimal() else 0

    cpus = count("CPUS_ON_NODE") or count("CPUS_PER_TASK") or 1
    share = count("MEM_PER_NODE") or count("MEM_PER_CPU") * cpus or count("MEM_PER_GPU") * count("GPUS_ON_NODE")
    return share * 2.0**20 or inf
