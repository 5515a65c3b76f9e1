"""The supernodal factorization on large LPs: its speed, and the speed-up that its task graph allows on many cores.

The speed-ups on 8 and 32 cores are simulated from counted work. The threads claim tasks in order and wait for each
operand as the kernels do. Memory's bandwidth, which limits the solves first, is left out, so they are upper bounds.
"""

import heapq
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import problems
from benchmarks.common import arguments, references, table, target
from pipeline import QP
from pipeline.contracts import Matrix
from pipeline.linalg.ldl.numeric import Supernodal
from pipeline.linalg.ldl.schedule import SUPERNODE_ENTRIES, Schedule, update_work
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.ldl.triangular import CHUNK_ROWS, MIN_STREAMED_ENTRIES
from pipeline.linalg.reduction import cheapest
from pipeline.linalg.team import team
from pipeline.prepare.chain import Chain, minimization

QUICK = ["ots_case2868_rte"]
CORES = 8, 32
HANDOVER = 500
"""The work of claiming a task and of fetching its first operands from another core."""
MAX_WORK = 3e9
"""A more expensive factorization is simulated but not timed."""


def simulated(cores: int, count: int, run: Callable[[int, float], float]) -> float:
    """When the last of `count` tasks ends, if each goes to the core that is free first. `run` gives a task's end."""
    free = [0.0] * cores
    for task in range(count):
        heapq.heapreplace(free, run(task, free[0] + HANDOVER))
    return max(free)


def factor_speed_up(schedule: Schedule, cores: int) -> float:
    tasks, work = schedule.tasks, schedule.task_work()
    first, end = (tasks.update_starts[blocks] for blocks in schedule.task_blocks())
    before, source = np.r_[0, update_work(tasks.updates).cumsum()], schedule.groups.of_column[tasks.updates["left"]]
    finished, square = np.zeros((2, schedule.groups.begin.size))

    def run(task: int, start: float) -> float:
        group, mine = tasks.group[task], slice(first[task], end[task])
        updating = before[end[task]] - before[first[task]]
        waits = np.where(source[mine] == group, 0, finished[source[mine]]) + before[end[task]] - before[mine]
        done = max(waits.max(initial=start + updating), square[group]) + work[task] - updating
        square[group], finished[group] = square[group] or done, max(finished[group], done)
        return done

    return work.sum() / simulated(cores, work.size, run)


def solve_speed_up(schedule: Schedule, cores: int) -> float:
    """Of the forward solve. The backward one has the same graph, reversed."""
    tree, groups, slots = schedule.tree, schedule.groups, schedule.slots
    entries, supernodes = tree.panels[groups.end] - tree.panels[groups.begin], groups.end - groups.begin
    work, ready = entries + SUPERNODE_ENTRIES * supernodes + np.diff(slots.sum_starts), np.zeros(slots.starts[-1])

    def run(group: int, start: float) -> float:
        start = ready[slots.sums["slot"][slots.sum_starts[group] : slots.sum_starts[group + 1]]].max(initial=start)
        own = ready[slots.starts[group] : slots.starts[group + 1]]
        own[:] = done = start + work[group]
        if supernodes[group] == 1 and entries[group] >= MIN_STREAMED_ENTRIES:
            later_rows = np.maximum(own.size - (np.arange(own.size) // CHUNK_ROWS + 1) * CHUNK_ROWS, 0)
            own -= later_rows * (tree.first[groups.end[group]] - tree.first[groups.begin[group]])
        return done

    return work.sum() / simulated(cores, work.size, run)


def factored(qp: QP) -> tuple[Symbolic, Matrix]:
    """The form and ordering that a solve would choose, with values that make the matrix quasi-definite."""
    reduction = cheapest(Chain(minimization(qp), presolve=True, scaling=True).qp)
    simple, kept, rows, gone = reduction.indices
    weights, shift = np.r_[np.ones(simple.size), -np.ones(gone.size)], np.r_[np.ones(rows.size), -np.ones(kept.size)]
    return reduction.analysis.best, reduction.gram(weights, shift).tocsc()


def least_seconds(call: Callable[[], object], threads: int) -> float:
    times = []
    with team(threads):
        for _ in range(3):
            start = time.perf_counter()
            call()
            times.append(time.perf_counter() - start)
    return min(times)


def measured(symbolic: Symbolic, matrix: Matrix, threads: int) -> list[float]:
    """Of a factorization and a solve: milliseconds on one thread, nanoseconds per step, and the threads' gain."""
    factor, b, figures = Supernodal(symbolic, matrix), np.ones(matrix.shape[0]), []
    for call, work in (
        (lambda: factor.factorize(matrix, 0.0), symbolic.work),
        (lambda: factor.solve(b), symbolic.solve_work),
    ):
        seconds = least_seconds(call, 1)
        figures += [1e3 * seconds, 1e9 * seconds / work, seconds / least_seconds(call, threads)]
    return figures


def report(folder: Path, names: list[str], threads: int) -> None:
    known, bounds, timings = references(folder), [], []

    def rows() -> Iterator[list[object]]:
        for name in names:
            qp = problems.read(folder / known[name]["file"], relax=known[name]["relax"] == "1")
            if not qp.is_linear:
                continue
            symbolic, matrix = factored(qp)
            bounds.append([gain(symbolic.schedule, n) for gain in (factor_speed_up, solve_speed_up) for n in CORES])
            if is_timed := symbolic.work <= MAX_WORK:
                timings.append(measured(symbolic, matrix, threads))
            yield [name, *bounds[-1], *(timings[-1] if is_timed else "–" * 6)]
        yield [
            "geometric mean",
            *map(geometric_mean, zip(*bounds, strict=True)),
            *map(geometric_mean, zip(*timings, strict=True)),
        ]

    allowed = [f"{what}: bound on {cores} cores" for what in ("factor", "solve") for cores in CORES]
    timed = [f"{what}: {figure}" for what in ("factor", "solve") for figure in ("ms", "ns/step", f"gain on {threads}")]
    table(["LP", *allowed, *timed], rows())
    if threads == 2 and timings:
        gain = geometric_mean(figures[2] for figures in timings)
        target("two threads factorize at least 1.7 times faster than one, in geometric mean", gain, gain >= 1.7)


def main() -> None:
    parser = arguments(__doc__, data=True)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these problems alone")
    args = parser.parse_args()
    folder = args.data / "modern" if (args.data / "modern").is_dir() else args.data
    if not (folder / "reference.csv").is_file():
        parser.error(f"{args.data} holds neither modern/reference.csv nor reference.csv")
    known = list(references(folder))
    names = args.only or (QUICK if args.quick else known)
    if unknown := set(names) - set(known):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}. Valid: {', '.join(known)}")
    report(folder, names, max(args.threads, 2))


if __name__ == "__main__":
    main()
