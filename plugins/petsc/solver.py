import itertools
import re
import shlex
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pipeline.contracts import (
    QP,
    Breakdown,
    InputError,
    KrylovMethod,
    KrylovState,
    Need,
    Operator,
    PositiveCount,
    StateEquation,
    System,
    Trait,
    Vector,
)
from pipeline.contracts.structure import is_symmetric
from plugins.petsc.layout import ControlPreconditioner, Layout, Piece
from plugins.petsc.start import started

GMRES = "-ksp_pc_side right -ksp_gmres_restart 100"
SPLIT = """-pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type {}
-pc_fieldsplit_schur_precondition a11 -pc_fieldsplit_off_diag_use_amat -fieldsplit_0_ksp_type preonly
-fieldsplit_0_pc_type jacobi -fieldsplit_1_ksp_type preonly -fieldsplit_1_pc_type python
-fieldsplit_1_state_ksp_type preonly"""
"""MINRES needs the block diagonal form. The full one costs little more, and suffers less from a fine mesh."""
HYPRE = """-pc_type hypre -pc_hypre_boomeramg_max_iter 2 -pc_hypre_boomeramg_coarsen_type HMIS
-pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4"""
"""Two cycles, as the Schur block squares their error. The coarsening keeps the hierarchy sparse in 3-D."""
MUMPS = "-pc_type {} -pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 200"
"""Pivoting delays many columns near the optimum, so the workspace is three times the estimate."""
RULED = ("ksp_rtol", "ksp_atol", "ksp_divtol", "ksp_max_it", "ksp_convergence_test", "ksp_initial_guess_nonzero")
"""PETSc's options that our stopping rule and `max_iter` replace."""
_keys = itertools.count()
_dropped: list[int] = []
"""The keys of collected solvers, which the next one releases. An order from the collector could cut a solve short."""


@dataclass
class Petsc(KrylovMethod):
    """PETSc's Krylov methods and preconditioners, on all MPI ranks.

    The residual norm is that of PETSc's method: √(rᵀP⁻¹r) for MINRES, and ‖r‖₂ for the default GMRES. The iterate
    comes to the first rank only when it is asked for.
    """

    max_iter: PositiveCount
    options: str | None

    def __post_init__(self) -> None:
        self.given = parsed(self.options or "")
        for name in self.given.keys() & RULED:
            raise InputError(f"krylov.options: -{name} would have no effect. Use stop=residual or krylov.max_iter")
        if self.given.get("ksp_type") in ("preonly", "none") or self.given.get("ksp_norm_type") == "none":
            raise InputError("krylov.options: the stopping rule needs a residual. Leave -ksp_type to its default")
        self.may_split = "pc_type" not in self.given
        self.needs: list[Need] = [Trait.ENTRIES, Trait.NO_PRECONDITIONER]
        if self.may_split and any("fieldsplit" in name for name in self.given):
            self.needs += [StateEquation, Trait.AUGMENTED]
        self.method = self.given.get("ksp_type") or "gmres"
        self.needs += {"minres": [Trait.SYMMETRIC], "cg": [Trait.DEFINITE]}.get(self.method, [])
        self.gives = [Trait.ITERATIVE, Trait.EXTERNAL, *[Trait.MINRES] * (self.method == "minres")]
        self.record: dict[str, Any] = {}
        self.control: ControlPreconditioner | None = None
        self.qp: QP | None = None

    def launch(self) -> None:
        self.mpi, self.tasks = started()
        self.ranks = self.mpi.ranks()

    def uses_structure(self, qp: QP) -> bool:
        return self.may_split and qp.find(StateEquation) is not None

    def update(self, system: System) -> None:
        if not self.record:
            self._set_up(system)
        if self.control and system.qp is not self.qp:  # an NLP has moved on
            self.control, self.qp = ControlPreconditioner(system.qp), system.qp
        blocks = self.layout.rows(self.control.matrix(system)) if self.control else itertools.repeat(None)
        pieces = map(Piece, self.layout.rows(system.matrix()), blocks)
        reports = self._run(self.tasks.update, [(self.key, piece) for piece in pieces])
        if "ksp" not in self.record:
            self._review(reports)

    def iterates(self, K: Operator, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        step = self._run(self.tasks.solve, [(self.key, part) for part in self.layout.split(b)])[0]
        solution: Callable[[], Vector | None] = _zero
        while step.norm is not None:
            yield KrylovState(step.norm, solution, step.norm if self.has_natural_norm else None)
            step, solution = self._run(self.tasks.advance)[0], cache(self._iterate)
        if step.failure not in (None, "DIVERGED_BREAKDOWN"):  # that is GMRES at its attainable accuracy
            raise Breakdown(f"PETSc ended with {step.failure}")

    def details(self) -> dict[str, Any]:
        return self.record

    def _set_up(self, system: System) -> None:
        self.launch()
        qp, is_augmented = system.qp, Trait.AUGMENTED in system.gives
        fields = [qp.n, qp.m] if is_augmented else [system.size]
        self.qp = qp
        is_symmetric_state = False
        defaults = parsed(f"-ksp_type {self.method} " + GMRES * (self.method == "gmres"))
        if is_augmented and self.uses_structure(qp):
            K, fields, self.control = qp.A[:, : qp.m], [qp.m, qp.n - qp.m, qp.m], ControlPreconditioner(qp)
            is_symmetric_state = is_symmetric(K)
            state = HYPRE if is_symmetric_state and np.all(K.diagonal() > 0) else MUMPS.format("lu")
            defaults |= parsed(SPLIT.format("diag" if self.method == "minres" else "full"))
            defaults |= parsed(state, "fieldsplit_1_state_")
        elif self.given.get("pc_type", "lu") in ("lu", "cholesky"):
            defaults |= parsed(MUMPS.format("cholesky" if Trait.SYMMETRIC in system.gives else "lu"))
        self.passed = options = defaults | self.given | {"ksp_max_it": str(self.max_iter + 1)}
        self.key: int = next(_keys)
        self.layout: Layout = Layout(fields, self.ranks.size)
        while _dropped:
            self._run(self.tasks.release, [_dropped.pop()] * self.ranks.size)
        self._run(self.tasks.create, [(self.key, options, own, is_symmetric_state) for own in self.layout.counts])
        weakref.finalize(self, _dropped.append, self.key)
        self.record = {"ranks": self.ranks.size}

    def _review(self, reports: list[dict[str, Any]]) -> None:
        """Refuse the options that no rank has read, and record those that one has."""
        used, first = set().union(*(report["used"] for report in reports)), reports[0]
        if unused := " ".join(f"-{name}" for name in self.given if name not in used):
            raise InputError(
                f"krylov.options: {unused} had no effect with -ksp_type {first['ksp']} -pc_type {first['pc']}. "
                "Options for PETSc as a whole, such as -log_view, go in the variable PETSC_OPTIONS"
            )
        self.has_natural_norm = first["ksp"] == "minres" or first["is_natural"]
        read = ((name, value) for name, value in self.passed.items() if name in used)
        self.record |= {
            "ksp": first["ksp"],
            "pc": first["pc"],
            "options": " ".join(f"-{name} {value or ''}".strip() for name, value in read),
            "preconditioner_nonzeros": [report["nonzeros"] for report in reports],
            "preconditioner_bytes": [report["bytes"] for report in reports],
        }

    def _iterate(self) -> Vector:
        return self.layout.join(self._run(self.tasks.iterate))

    def _run(self, task: Callable[..., Any], arguments: list[Any] | None = None) -> list[Any]:
        try:
            return self.ranks.run(task, arguments or [self.key] * self.ranks.size)
        except self.mpi.Failed as failure:
            if self.given and "ksp" not in self.record:
                raise InputError(f"PETSc cannot be set up with krylov.options={self.options}: {failure}") from None
            raise


def _zero() -> None:
    """The iterate at the start of a solve."""


def parsed(options: str, prefix: str = "") -> dict[str, str | None]:
    """PETSc's syntax: `-name value`, or `-name` alone. A value may be a negative number."""
    try:
        words = shlex.split(options)
    except ValueError as error:
        raise InputError(f"krylov.options={options} is not valid: {error}") from None
    found: dict[str, str | None] = {}
    name = None
    for word in words:
        if re.fullmatch(r"-[A-Za-z]\w*", word):
            found[name := prefix + word[1:]] = None
        elif name:
            found[name], name = word, None
        else:
            raise InputError(f"krylov.options: {word} follows no name. Write them as in -ksp_type gmres")
    return found
