"""The MPI ranks as servers of the first, which alone follows the user's program.

A task is a function that all ranks call together, each with an argument of its own. The first rank does its part in a
thread. So a task can pause in a callback of PETSc while the caller goes on, and Ctrl-C never cuts a collective short.
"""

import atexit
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import Any

from mpi4py import MPI
from mpi4py.util import pkl5
from threadpoolctl import threadpool_limits

from pipeline.contracts import InputError

Task = Callable[["Server", Any], Any]
Order = tuple[Task | None, Any]
"""A task with this rank's argument. No task ends the service."""

GRACE_SECONDS = 5.0
"""How long a rank that has failed waits for all others to fail too, before it aborts the job."""
LAUNCHED = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
"""Where launchers say how many processes they started."""


class Failed(RuntimeError):
    """A task has failed on every rank, so that they are still in step."""


class Server:
    """One rank's loop: receive an order, run it, and answer."""

    def __init__(self) -> None:
        self.comm, self.failures = pkl5.Intracomm(MPI.COMM_WORLD.Dup()), MPI.COMM_WORLD.Dup()
        self.held: dict[int, Any] = {}
        """What tasks keep on this rank. Each has a `destroy`, which all ranks call together."""
        self.inbox: SimpleQueue[tuple[list[Order], Future[list[Any]]]] = SimpleQueue()
        self.postponed: Order | None = None
        """An order that a paused task has received and left to the loop, which takes it once that task has ended."""

    def serve(self) -> None:
        task, argument = self.receive()
        while task:
            try:
                answer = task(self, argument)
            except BaseException as error:
                answer = self._failure(error)
            (task, argument), self.postponed = self.postponed or self.pause(answer), None
        for own in self.held.values():
            own.destroy()

    def pause(self, answer: Any) -> Order:
        """Answer the present order, and wait for the next."""
        answers = self.comm.gather(answer)
        if self.comm.rank == 0:
            self.future.set_result(answers)
        return self.receive()

    def receive(self) -> Order:
        orders = None
        if self.comm.rank == 0:
            orders, self.future = self.inbox.get()
        _completes(self.comm.Ibarrier())
        return self.comm.scatter(orders)

    def _failure(self, error: BaseException) -> Failed:
        """Ranks that have not failed may be waiting in a collective call, from which only an abort frees them."""
        while error.__cause__:  # PETSc wraps the errors of its callbacks
            error = error.__cause__
        lines = (line.partition("] ")[2] or line for line in str(error).splitlines() if "() at " not in line)
        cause = f"{type(error).__name__}: {'; '.join(lines)}"
        if not _completes(self.failures.Ibarrier(), GRACE_SECONDS):
            print(f"error: MPI rank {self.comm.rank} failed: {cause}", file=sys.stderr, flush=True)
            time.sleep(0.5)  # an abort drops the output that the launcher has not yet passed on
            MPI.COMM_WORLD.Abort(1)
        return Failed(cause)


class Ranks:
    """The first rank's handle on all of them."""

    def __init__(self, server: Server) -> None:
        self.size, self.inbox = server.comm.size, server.inbox
        self.thread = threading.Thread(target=server.serve, daemon=True)
        self.thread.start()
        atexit.register(self._dismiss)

    def run(self, task: Task, arguments: Sequence[Any]) -> list[Any]:
        """Each rank's answer, given each rank's argument. Raises `Failed`."""
        if isinstance((answers := self._post(task, arguments).result())[0], Failed):
            raise answers[0]
        return answers

    def _post(self, task: Task | None, arguments: Sequence[Any]) -> Future[list[Any]]:
        future: Future[list[Any]] = Future()
        self.inbox.put(([(task, argument) for argument in arguments], future))
        return future

    def _dismiss(self) -> None:
        self._post(None, [None] * self.size)
        self.thread.join()


@cache
def ranks() -> Ranks:
    """It returns on the first rank only. The others serve until that one exits, and then exit too."""
    for name in LAUNCHED:
        if MPI.COMM_WORLD.size == 1 and os.environ.get(name, "1") != "1":
            raise InputError(
                f"{os.environ[name]} processes were launched ({name}), but MPI sees each alone. Use the mpiexec that "
                "came with mpi4py, or srun with the --mpi= that suits it"
            )
    if MPI.Query_thread() < MPI.THREAD_SERIALIZED:
        raise InputError("krylov=petsc needs MPI_THREAD_SERIALIZED: import mpi4py.MPI before petsc4py.PETSc")
    server = Server()
    if server.comm.rank == 0:
        return Ranks(server)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first rank records the interrupt, and dismisses the rest
    with threadpool_limits(1):
        server.serve()
    sys.exit(0)


def _completes(request: MPI.Request, seconds: float = math.inf) -> bool:
    """MPI's own wait would spin. This one naps, for a tenth of the time that it has waited and at most 5 ms."""
    start = time.monotonic()
    while not request.Test():
        if (waited := time.monotonic() - start) > seconds:
            return False
        time.sleep(min(waited / 10, 5e-3))
    return True
