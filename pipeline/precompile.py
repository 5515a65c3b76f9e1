"""Compiling on several cores. Child processes import the modules that have kernels, and so fill the cache."""

import functools
import queue
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from graphlib import TopologicalSorter

from pipeline import kernel_cache
from pipeline.jit import announce
from pipeline.processes import Child, Died, imported, serve
from pipeline.sources import closure, source

MAX_PROCESSES = 6
"""The longest chain of imports leaves no work for more."""
MODULES_PER_PROCESS = 4
"""To start a process costs about as much as to compile a module."""


@functools.cache
def before_first_solve() -> None:
    with suppress(OSError):  # an installation may lack the sources
        compile_ahead(with_kernels(closure("pipeline.config.api")))


def with_kernels(modules: Iterable[str]) -> list[str]:
    return sorted(name for name in modules if source(name).has_kernels)


def compile_ahead(modules: list[str]) -> None:
    """Whatever this leaves undone is compiled as it is imported, where any error also shows."""
    missing = [name for name in modules if not kernel_cache.is_begun(name)]
    if len(missing) < 2 * MODULES_PER_PROCESS or not (root := kernel_cache.writable_root()):
        return
    cores = imported("pipeline.solver.threads").available_cores()
    if (processes := min(cores, MAX_PROCESSES, len(missing) // MODULES_PER_PROCESS)) > 1:
        from filelock import FileLock

        announce(kept=True)
        # Of many jobs that start at once, only one gets children. The others share its work through the cache.
        with suppress(OSError, NotImplementedError, Died), FileLock(root / "children.lock", timeout=0):
            _import_in_children(missing, processes)


def _import_in_children(modules: list[str], processes: int) -> None:
    """A module is handed out once those that it imports are done, so that no child waits for another."""
    order = TopologicalSorter({name: closure(name).intersection(modules) - {name} for name in modules})
    order.prepare()
    children = [Child(__name__) for _ in range(processes)]
    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
    for child in children:
        idle.put(child)

    def compiled(module: str) -> str:
        child = idle.get()
        try:
            child.send({"module": module})
            while not child.receive(1):
                pass
        finally:
            idle.put(child)
        return module

    running: set[Future[str]] = set()
    with ThreadPoolExecutor(processes) as threads:
        try:
            while order.is_active():
                running |= {threads.submit(compiled, module) for module in order.get_ready()}
                done, running = wait(running, return_when=FIRST_COMPLETED)
                order.done(*(future.result() for future in done))
        finally:
            for child in children:
                child.kill()


def main() -> None:
    requests, answer = serve()
    for request in requests:
        imported(request["module"])
        answer(request)
