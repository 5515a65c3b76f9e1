import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Fraction, PairingError, Trait
from pipeline.peers.peer import Answer, Peer, Task, claim_in


@dataclass
class PDLP(Peer):
    """OR-Tools' PDLP: restarted primal-dual hybrid gradients, for an LP or a diagonal Q."""

    tol: Fraction | None = None

    package, honours, keeps_time = "ortools", ("max_iter", "presolve", "scaling"), True
    needs = (Trait.ENTRIES, Trait.DIAGONAL_Q)

    def solve(self, task: Task) -> Answer:
        from ortools.pdlp import solve_log_pb2, solvers_pb2
        from ortools.pdlp.python import pdlp

        qp, model, settings = task.qp, pdlp.QuadraticProgram(), solvers_pb2.PrimalDualHybridGradientParams()
        if task.presolve and not qp.is_linear:
            raise PairingError("peer=pdlp takes presolve=true only for an LP")
        model.objective_vector, model.objective_offset, model.constraint_matrix = qp.c, qp.offset, sp.csc_matrix(qp.A)
        model.constraint_lower_bounds, model.constraint_upper_bounds = qp.row_lower, qp.row_upper
        model.variable_lower_bounds, model.variable_upper_bounds = qp.lower, qp.upper
        if not qp.is_linear:
            model.set_objective_matrix_diagonal(qp.Q.diagonal())
        settings.num_threads, settings.presolve_options.use_glop = task.threads, bool(task.presolve)
        if task.scaling is False:
            settings.l_inf_ruiz_iterations, settings.l2_norm_rescaling = 0, False
        limits = settings.termination_criteria
        limits.simple_optimality_criteria.eps_optimal_absolute = task.tol
        limits.simple_optimality_criteria.eps_optimal_relative = task.tol
        limits.time_sec_limit = task.time_limit or math.inf
        limits.iteration_limit = task.most_first_order_iterations
        with task.timed():
            found = pdlp.primal_dual_hybrid_gradient(model, settings)
        log = found.solve_log
        reason = solve_log_pb2.TerminationReason.Name(log.termination_reason)
        words = reason.removeprefix("TERMINATION_REASON_").replace("_", " ").lower()
        words = words.replace("primal or dual infeasible", "infeasible or unbounded")
        if found.primal_solution.size != qp.n:  # it has refused the problem, and says why
            return Answer(claim=claim_in(words), words=f"{words}: {log.termination_string}")
        x, y = np.array(found.primal_solution), np.array(found.dual_solution)
        return Answer(x, y, claim=claim_in(words), words=words, iterations=log.iteration_count)
