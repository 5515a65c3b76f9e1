"""The certificate of an infeasible problem is reduced to an irreducible set of rows."""

from contextlib import suppress

import numpy as np

from pipeline.contracts import Breakdown, Conflict
from pipeline.simplex.deletion import DeletionFilter, simplex_proof
from pipeline.solver.driver import STOPS, stopped
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task

SECONDS_BETWEEN_REPORTS = 2.0


class ConflictSearch(Stage):
    name = "conflict"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        proof = dict(past.certificate) if past.reason is Reason.INFEASIBLE else None
        if past.reason in FAILED:  # the problem may be infeasible by very little
            with suppress(Breakdown):
                proof = simplex_proof(task.verifier.qp)
        if not proof:
            return None
        search, reason = DeletionFilter(task.verifier.qp, proof), Reason.INFEASIBLE
        cause, due, tests = "", 0.0, 0
        try:
            for tests, _ in enumerate(search.tests()):  # noqa: B007
                if task.clock.seconds >= due:
                    due, left = task.clock.seconds + SECONDS_BETWEEN_REPORTS, np.count_nonzero(search.untested)
                    task.say(f"conflict: {np.count_nonzero(search.proof['y']):,} rows, {left:,} still to test")
        except Breakdown as failure:
            cause = str(failure)
        except STOPS as stop:
            ending = stopped(task, stop)
            cause, reason = ending.message, ending.reason if ending.reason is Reason.INTERRUPTED else reason
        rows, bounds = np.flatnonzero(search.proof["y"]), np.flatnonzero(search.proof["z"])
        conflict = Conflict.of(task.problem, rows, bounds, cause if search.untested.any() else "")
        details = {"conflict.rows": rows.size, "conflict.minimal": conflict.minimal, "conflict.tests": tests}
        return Outcome(
            reason,
            f"a verified conflict of {conflict.message}",
            search.proof,
            conflict=conflict,
            details=details,
        )
