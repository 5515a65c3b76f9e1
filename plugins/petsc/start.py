"""Starts MPI and PETSc, or says why they cannot be started."""

import faulthandler
import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from pipeline.contracts import PairingError

OWNER = "PIPELINE_MPI_RANK_PID"
"""Tells a child process that the launcher's variables, which it inherits, are not meant for it."""
START_SECONDS = 120.0
"""How long a rank waits for the others to start, unless PIPELINE_MPI_START_SECONDS says otherwise."""


def started() -> tuple[ModuleType, ModuleType]:
    """The modules `ranks` and `share`. Every rank must have both before any is given a task."""
    if not (find_spec("petsc4py") and find_spec("mpi4py")):
        raise PairingError(
            "krylov=petsc needs petsc4py and mpi4py, with hypre and MUMPS. `make petsc` builds an environment, "
            "or take them from conda-forge: `micromamba install -c conda-forge petsc4py mpi4py mpich`"
        )
    is_launched = not os.environ.keys().isdisjoint(("PMI_RANK", "PMIX_RANK"))
    if is_launched and os.environ.setdefault(OWNER, str(os.getpid())) != str(os.getpid()):
        raise PairingError("krylov=petsc needs the MPI rank itself, not its child: under mpiexec, run no sweep")
    return _wait_for_all_ranks_to_start(is_launched)


@cache
def _wait_for_all_ranks_to_start(is_launched: bool) -> tuple[ModuleType, ModuleType]:
    """MPI would wait for ever for a rank that has already exited. The watchdog needs no GIL, which that wait holds."""
    if is_launched:
        seconds = float(os.environ.get("PIPELINE_MPI_START_SECONDS", START_SECONDS))
        faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or sys.stderr)
    try:
        ranks = import_module("plugins.petsc.ranks")  # first, as PETSc would start MPI without threads
        import_module("petsc4py").init(["pipeline", "-no_signal_handler"])  # the run records a SIGTERM itself
        return ranks, import_module("plugins.petsc.share")
    finally:
        if is_launched:
            faulthandler.cancel_dump_traceback_later()
