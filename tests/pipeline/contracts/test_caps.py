import math
import resource

import pytest

from pipeline.contracts.caps import cgroup_limit
from pipeline.contracts.errors import InputError, memory_limit, require_memory

V1, V2 = "memory.limit_in_bytes", "memory.max"


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/job/step", {f"job/step/{V2}": "max", f"job/{V2}": "3000", f"other/{V2}": "1"}, 3000),
        ("0::/", {V2: "2000"}, 2000),
        ("0::/job", {f"job/{V2}": "max"}, math.inf),
        ("5:cpu:/a\n4:memory:/a/b\n0::/", {f"memory/a/b/{V1}": "4000", f"memory/{V1}": str(2**63 - 4096)}, 4000),
        ("4:memory:/docker/unseen", {f"memory/{V1}": "5000"}, 5000),
        ("", {}, math.inf),
    ],
)
def test_the_least_limit_of_the_cgroups_counts(tmp_path, groups, files, limit):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cgroup_limit(tmp_path) == limit


@pytest.mark.parametrize(
    "variables",
    [{"MEM_PER_NODE": 600}, {"MEM_PER_CPU": 200, "CPUS_ON_NODE": 3}, {"MEM_PER_GPU": 300, "GPUS_ON_NODE": 2}],
)
def test_a_slurm_job_has_its_share(monkeypatch, variables):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert memory_limit() > 600 * 2**20
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert memory_limit() == 600 * 2**20
    with pytest.raises(InputError, match=r"it needs about 0\.7 GB of memory; this Slurm job has 0\.63 GB"):
        require_memory(7e8, "it")


@pytest.mark.parametrize(("kind", "flag"), [(resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")])
def test_ulimit_counts(monkeypatch, kind, flag):
    monkeypatch.setattr(resource, "getrlimit", lambda asked: (10**9 if asked == kind else resource.RLIM_INFINITY, -1))
    require_memory(1e9, "it")
    with pytest.raises(InputError, match=f"ulimit {flag} allows 1 GB"):
        require_memory(2e9, "it")
