"""Each page's examples are run in their order, in this process and in a folder of the page's own.

The tutorial runs as it is written, in an empty folder. The other pages find the `inputs`, and run small and untracked.
"""

import argparse
import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import pipeline
from pipeline.cli.main import BAD_INPUT, main
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import compose, to_settings
from pipeline.config.plan import plan
from pipeline.records import find_sweeps, read_sweep
from pipeline.sweeps.driver import launcher_for
from pipeline.sweeps.grid import expand
from pipeline.sweeps.spec import read_spec
from plugins.petsc.solver import Petsc
from tests.docs.pages import PAGES, ROOT, examples

AS_WRITTEN = "tutorial.md"
SIZES = {"nc": 2, "q": 8, "n": 20, "k": 4, "samples": 50, "features": 10, "assets": 50, "id": 2}
"""The most that each of a problem's options may be."""
LOOSE = 1e-3
RECORDS = {
    "outputs/runs/FOLDER": "hydra.run.dir={}",
    "outputs/sweeps/FOLDER": "-m stop=residual,auto hydra.sweep.dir={}",
}
"""The commands that make the earlier runs which a page may name."""
PARSERS = {"yaml": yaml.safe_load, "toml": tomllib.loads}


def has_target(words):
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(words[1:]) <= set(targets)


def has_extras(words):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert words[1] == "install"
    assert set(re.findall(r"\w+", " ".join(word.partition("[")[2] for word in words))) <= set(extras)


def parses(words):
    """The module runs until it has read its arguments."""

    class Parsed(BaseException):
        pass

    def last_step(parse):
        def stop(*arguments):
            parse(*arguments)
            raise Parsed

        return stop

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Parsed):
        for name in ("parse_args", "parse_intermixed_args"):
            patch.setattr(argparse.ArgumentParser, name, last_step(getattr(argparse.ArgumentParser, name)))
        patch.setattr(sys, "argv", words[2:])
        runpy.run_module(words[2], run_name="__main__")


def composes(words):
    """The jobs and the launcher are made, and nothing is launched or logged."""
    spec = read_spec([word for word in words[3:] if word != "-m"], Catalogue())
    assert expand(spec.grids(), spec.catalogue) and launcher_for(spec)


def is_planned(words):
    """The choices go together."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Petsc, "launch", lambda self: None)
        plan(compose(words[words.index("pipeline") + 1 :], Catalogue()), Catalogue())


NOT_RUN = {
    r"make\b": has_target,  # builds an environment
    r"pip ": has_extras,  # needs the network
    r"(mpiexec|srun) ": is_planned,  # needs PETSc; see tests/plugins/petsc
    r"python -m benchmarks\b": parses,  # takes minutes
    r"python -m pipeline ui\b": parses,  # serves until Ctrl-C
    r"python -m pipeline .*hydra/launcher=": composes,  # needs a cluster, or starts processes; see test_launchers.py
}
"""The only commands that are not run, and what is checked instead."""


class Reader:
    """Does what a page says."""

    def __init__(self, capsys, as_written):
        self.capsys, self.as_written = capsys, as_written
        self.names, self.printed = {}, ""

    def follow(self, example):
        for folder, command in RECORDS.items():
            if folder in example.text and not Path(folder).exists():
                assert main(command.format(folder).split()) == 0
        if example.kind == "file":
            Path(example.path).parent.mkdir(parents=True, exist_ok=True)
            Path(example.path).write_text(example.text, "utf-8")
        elif example.kind == "command":
            self.command(example)
        elif example.kind == "python":
            self.python(example)
        elif example.kind == "output":
            pattern = ".*".join(re.escape(" ".join(part.split())) for part in example.text.split("..."))
            assert re.search(pattern, " ".join(self.printed.split())), self.printed
        elif example.kind != "text":
            PARSERS[example.kind](example.text)

    def command(self, example):
        for pattern, check in NOT_RUN.items():
            if re.match(pattern, example.text):
                return check(example.words)
        assert example.words[:3] == ["python", "-m", "pipeline"], "it can be neither run nor checked: see NOT_RUN"
        assert "://" not in example.text, "a test reaches no server"
        words = example.words[3:]
        if not self.as_written and not (words and words[0].isalpha()):
            words += ["tracking.enabled=false"] + ["hydra.sweeper.n_trials=2"] * ("hydra/sweeper=optuna" in words)
        self.capsys.readouterr()
        try:
            status = main(words)
        except SystemExit as exit:  # after --help
            status = exit.code
        self.printed = "".join(self.capsys.readouterr())
        assert status == (BAD_INPUT if example.refused else 0), self.printed
        if "-m" in words:
            assert "skipped" not in {run.status for run in read_sweep(find_sweeps()[0]).runs()}, self.printed

    def python(self, example):
        self.capsys.readouterr()
        before = set(self.names)
        exec(compile(example.text, example.place, "exec"), self.names)
        for name in self.names.keys() - before:
            if name.startswith("test_"):
                self.names[name]()
        self.printed = self.capsys.readouterr().out


def shrink(patch):
    """Every problem is small and loosely solved, and a grid keeps its first and last job."""

    def small(composed):
        problem = composed.get("problem") or {}
        reads_files = any(re.search(r"\.[a-z]", str(value)) for key, value in problem.items() if key != "_target_")
        for key in SIZES.keys() & problem.keys():
            if problem[key] or not reads_files:
                problem[key] = min(problem[key] or SIZES[key], SIZES[key])
        return composed | {"tol": max(composed["tol"], LOOSE)}

    def ends(*arguments):
        first, *others = expand(*arguments)
        return [first, *others[-1:]]

    patch.setattr("pipeline.config.api.compose", lambda *arguments: small(compose(*arguments)))
    patch.setattr("pipeline.config.api._plans", {})
    for module in ("runs.single", "sweeps.planner"):
        patch.setattr(f"pipeline.{module}.to_settings", lambda config: small(to_settings(config)))
    patch.setattr("pipeline.sweeps.sweep.expand", ends)


def solving(call):
    def checked(*arguments, **options):
        result = call(*arguments, **options)
        assert result.status in ("optimal", "local"), result.message
        return result

    return checked


@pytest.mark.usefixtures("one_process", "no_pictures")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, inputs, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name in ("solve", "run"):
        monkeypatch.setattr(pipeline, name, solving(getattr(pipeline, name)))
    reader = Reader(capsys, page.name == AS_WRITTEN)
    if not reader.as_written:
        shutil.copytree(inputs, tmp_path, symlinks=True, dirs_exist_ok=True)
        monkeypatch.setenv("PIPELINE_DATA", "DIR")
        shrink(monkeypatch)
    for example in examples(page):
        try:
            reader.follow(example)
        except Exception as error:
            error.add_note(f"in the example at {example.place}:\n{example.text}")
            raise


def test_each_exception_is_needed():
    commands = [example.text for page in PAGES for example in examples(page) if example.kind == "command"]
    assert all(any(re.match(pattern, command) for command in commands) for pattern in NOT_RUN)
