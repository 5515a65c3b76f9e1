import pytest

from pipeline.config.overrides import parse
from pipeline.records import Job, Run, Sweep
from pipeline.records.files import write_json


@pytest.fixture
def job():
    """The record of a sweep's job with these overrides, which took `seconds`. Nothing is solved."""

    def make(words, seconds=1.0, status="optimal", *, defaults=None, sweep="one", size=10, **figures):
        words = words.split() if isinstance(words, str) else words
        varied = {word.partition("=")[0]: parse(word).value() for word in words}
        settings = {}
        for key, value in ({"problem": "toy", "seed": 0, "tol": 1e-8} | (defaults or {}) | varied).items():
            group, _, option = key.partition(".")
            if option or group in ("problem", "krylov", "system", "precond", "stop"):
                settings.setdefault(group, {})[option or "_name_"] = value
            else:
                settings[key] = value
        figures = {"outer_iterations": 3, "inner_iterations": 30, "operator_products": 40} | figures
        history = [
            dict.fromkeys(["primal_residual", "dual_residual", "gap"], 10.0 ** (-3 * step))
            | {"iteration": step, "inner_iterations": 10, "operator_products": 10 * step, "seconds": seconds * step / 3}
            for step in range(4)
        ]
        ran = {} if status == "skipped" else {"history": history, "problem": {"variables": size, "rows": 0}} | figures
        entry = sweep and {"sweep": sweep, "varied": varied}
        return Run(status, solve_seconds=seconds, overrides=words, settings=settings, job=entry, **ran)

    return make


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """A sweep folder with these runs, in the place where the command looks for the latest."""
    monkeypatch.chdir(tmp_path)

    def save(runs, name="sweep", **fields):
        folder = tmp_path / "outputs" / "sweeps" / name
        folder.mkdir(parents=True)
        for number, run in enumerate(runs):
            (folder / str(number)).mkdir()
            write_json(folder / str(number) / "result.json", run.to_record())
        jobs = [Job(number, "", "", run.varied) for number, run in enumerate(runs)]
        Sweep(folder, jobs=jobs, **{"name": name} | fields).save()
        return folder

    return save
