"""The first run of a new installation, which compiles its kernels. Each one is made from a fresh copy of the source."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.common import arguments, table, target
from benchmarks.sweeps import HEADLINE, UNSET

PACKAGES = ("conf", "pipeline", "plugins", "problems")


class Time(NamedTuple):
    wall: float
    processor: float


def cold(checkout: Path, words: list[str]) -> Time:
    with TemporaryDirectory() as folder:
        for package in PACKAGES:
            shutil.copytree(checkout / package, Path(folder, package), ignore=shutil.ignore_patterns("__pycache__"))
        environment = {name: value for name, value in os.environ.items() if name not in (*UNSET, "NUMBA_CACHE_DIR")}
        environment |= {"PYTHONPATH": folder, "XDG_CACHE_HOME": folder}
        began, before = time.perf_counter(), os.times()
        command = [sys.executable, "-m", "pipeline", *words]
        subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        return Time(time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4]))


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--baseline", type=Path, help="another checkout, whose first run is timed too")
    parser.add_argument("--compile", action="store_true", help="also time the command compile")
    given = parser.parse_args()
    if given.threads != 1:
        parser.error("compiling takes the cores that it may use: limit them with OMP_NUM_THREADS")
    here, first = Path(__file__).parents[1], ["--version"] if given.quick else HEADLINE
    times = {"the first run": cold(here, first)}
    if given.baseline:
        times["the baseline's"] = cold(given.baseline, first)
    if given.compile:
        times["compile"] = cold(here, ["compile", *(["--help"] if given.quick else [])])
    table(["", "wall, s", "processor, s"], [(name, *spent) for name, spent in times.items()])
    wall = times["the first run"].wall
    target("the first run takes under 60 s", wall, wall < 60)
    if given.baseline:
        ratio = wall / times["the baseline's"].wall
        target("it takes no longer than the baseline's", ratio, ratio <= 1)
