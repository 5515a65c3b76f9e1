import os
import signal
from pathlib import Path

import psutil
import pytest

TALLIED = ("-m", "problem=toy", "problem.tally=tally")


def built():
    return sorted(map(float, Path("tally").read_text().split()))


@pytest.mark.parametrize("how", ["kill", "ctrl_c"])
def test_a_sweep_that_is_cut_short_resumes_without_repeating_anything(
    cli, spawn, store, logged, last_sweep, wait_for, how
):
    lines = [f"'problem.shift=0.{k}{' problem.fate=hang' * (k == 3)}'" for k in range(1, 6)]
    words = (*TALLIED, f"sweep.jobs=[{','.join(lines)}]")
    process = spawn(*words, store=store)
    wait_for(Path("hanging").exists)
    assert "still going" in cli(*words, "resume=true").err
    children = psutil.Process(process.pid).children()
    process.kill() if how == "kill" else os.killpg(process.pid, signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == ("", -signal.SIGKILL if how == "kill" else 130)
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    if how == "kill":
        assert logged(store)[0].info.status == "RUNNING"
        cli("problem=toy", f"tracking.uri={store.uri}", "tracking.experiment=another")
    assert [run.info.status for run in logged(store)] == ["KILLED", "FINISHED", "FINISHED", "KILLED"]
    assert last_sweep().status == "interrupted"

    Path("released").touch()
    assert cli(*words, "resume=true", store=store).status == 0
    assert built() == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert len(list(Path("outputs/sweeps").iterdir())) == 1 and last_sweep().status == "finished"
    assert [run.info.status for run in logged(store)] == ["FINISHED"] * 6


@pytest.mark.parametrize("where", [(), ("hydra.sweep.dir=outputs/sweeps/fixed",)])
def test_a_changed_grid_takes_over_what_it_can(cli, last_sweep, where):
    cli(*TALLIED, "problem.shift=0.1,0.2", *where)
    first = last_sweep().runs()
    cli(*TALLIED, "problem.shift=2e-1,0.3", "method=mehrotra", "resume=true", *where)  # the same once it is resolved
    copy, new = last_sweep().runs()
    assert built() == [0.1, 0.2, 0.3] and (copy.copy_of, new.copy_of) == (first[1].id, None)
    assert (copy.folder / "doubled.npy").exists()
    cli(*TALLIED, "problem.shift=0.1", "resume=true", *where)
    cli(*TALLIED, "problem.shift=0.3", *where)
    assert built() == [0.1, 0.2, 0.3, 0.3]


def test_a_changed_input_or_changed_code_is_solved_again(cli, last_sweep):
    def model(name, bound):
        Path(name).write_text(f"min\n x + 2 y\nst\n a: x + y >= {bound}\nend\n")

    def reused():
        cli("-m", "problem=file", "problem.path=*.lp", "resume=true", "--config-dir", ".")
        return [run.copy_of is not None for run in last_sweep().runs()]

    model("a.lp", 1)
    model("b.lp", 2)
    assert reused() == [False, False]
    model("a.lp", 1)
    model("b.lp", 3)
    assert reused() == [True, False] and last_sweep().runs()[1].objective == pytest.approx(3)
    Path("plugin.py").write_text("edited = True")
    assert reused() == [False, False]
    Path("lib/deep").mkdir(parents=True)
    Path("lib/deep/helper.py").write_text("edited = True")
    assert reused() == [False, False]
