"""A user's plugins, for testing the frame: a problem that is quick to solve, and many ways to go wrong."""

import os
import signal
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.contracts import QP, Findings, Problem, StoppingRule

Q = np.eye(3) + 1


def meet(fate):
    if fate == "raise":
        raise RuntimeError("the plugin has a bug")
    if fate == "segfault":
        os.kill(os.getpid(), signal.SIGSEGV)
    if fate == "sigkill":
        os.kill(os.getpid(), signal.SIGKILL)
    if fate == "node_failure":  # the cluster's job that started this worker dies with it
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(60)
    if fate == "times_out":  # as a cluster tells its job
        os.kill(os.getppid(), signal.SIGUSR2)
        time.sleep(60)
    if fate == "ctrl_c":
        raise KeyboardInterrupt
    if fate == "warn":
        warnings.warn("a library grumbles", stacklevel=1)
    if fate in ("hang", "hog"):
        held = np.ones(100_000_000 if fate == "hog" else 1)
        Path("hanging").touch()
        while held.size and not Path("released").exists():
            time.sleep(0.02)


@dataclass
class Toy(Problem):
    """A QP on [0, 1]³ whose solution is (shift, 1, 0), for a shift in (0, 1)."""

    shift: float
    fate: str
    tally: str | None

    def build(self, rng):
        meet(self.fate)
        if self.tally:
            with Path(self.tally).open("a") as file:
                print(self.shift, file=file)
        sign = -1 if self.fate == "nonconvex" else 1
        return QP(c=[-2 * self.shift - 1, -5, 1], Q=sign * Q, lower=0, upper=1, interpret=self.interpret)

    def outline(self):
        return QP(c=[0, 0, 0], Q=Q).facts()

    def interpret(self, x):
        if self.fate == "misread":
            raise KeyError("no such field")
        quality = {"first": x[0], "odd/../name (dB)": 1.0, "undefined": np.nan, "infinite": np.inf}
        return Findings({"point": {"x": x}}, quality, {"doubled": 2 * x})


@dataclass
class Fated(StoppingRule):
    """Meets its fate in the inner solve of this number."""

    fate: str
    at: int

    def start(self, state):
        self.at -= 1
        if self.at == 0:
            meet(self.fate)

    def done(self, state):
        return False
