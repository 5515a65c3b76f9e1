"""An outcome as the user sees it."""

from collections.abc import Mapping

from pipeline.contracts import QP, Result, Status
from pipeline.solver.advice import advice
from pipeline.solver.driver import status
from pipeline.solver.stage import Outcome, Row, Task
from pipeline.verify.accuracy import Accuracy


def reported(task: Task, outcome: Outcome, transforms: Mapping[str, bool]) -> Result:
    (ending, message), counts, qp = status(task, outcome), outcome.counts, task.verifier.qp
    result = Result(
        ending,
        message,
        outer_iterations=max(len(outcome.history) - 1, 0),
        inner_iterations=counts["inner_iterations"],
        operator_products=counts["operator_products"],
        preconditioner_applications=counts["preconditioner_applications"],
        solve_seconds=task.clock.seconds,
        history=outcome.history,
        diagnostics=dict(outcome.diagnostics),
        certificate=dict(outcome.certificate) if ending in (Status.INFEASIBLE, Status.UNBOUNDED) else {},
        basis=outcome.basis,
        conflict=outcome.conflict,
    )
    result.details = {
        **transforms,
        **task.chain.details(),
        "variables": qp.n,
        "rows": qp.m,
        "system.size": 0,
        "inner_solves": counts["inner_solves"],
        "capped_solves": counts["capped_solves"],
        "regularization_raises": 0,
        "search_iterations": counts["outer_iterations"] - result.outer_iterations,
        "stages": list(outcome.stages),
        **({} if outcome.path else task.setup.details()),
        **task.clock.details(),
        **outcome.details,
    }
    if kept := outcome.feasible if ending == Status.UNBOUNDED else outcome.best:
        (x, y, z), sense = kept.solution, _sense(task)
        vars(result).update(figures(task, kept.accuracy), x=x, y=sense * y, z=sense * z)
    if sentence := advice(task, outcome, result):
        result.details.setdefault("advice", sentence)
    return result


def figures(task: Task, accuracy: Accuracy) -> Row:
    return vars(accuracy) | {"objective": _sense(task) * accuracy.objective}


def _sense(task: Task) -> float:
    return -1.0 if isinstance(task.problem, QP) and task.problem.maximize else 1.0
