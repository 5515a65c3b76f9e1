"""One rank's share of a Newton system in PETSc, and the tasks that all ranks run on theirs."""

from typing import Any, NamedTuple

import numpy as np
import psutil
from petsc4py import PETSc

from pipeline.contracts import Indices, Vector
from plugins.petsc.layout import Piece
from plugins.petsc.ranks import Server

Reason = PETSc.KSP.ConvergedReason
REASONS = {code: name for name, code in vars(Reason).items() if name.startswith("DIVERGED")}


class Step(NamedTuple):
    """The answer to `solve` and to `advance`."""

    norm: float | None
    """The residual norm after one more iteration, or None if the solve has ended."""
    failure: str | None = None


class MatchedInverse:
    """−(K + M̂)⁻ᵀ W (K + M̂)⁻¹, near the inverse of PETSc's Schur complement −AH⁻¹Aᵀ. W is the states' part of H̃."""

    def __init__(self, blocks: PETSc.Mat, prefix: str, is_symmetric: bool) -> None:
        self.blocks, self.state = blocks, PETSc.KSP().create(blocks.comm)
        self.state.setOptionsPrefix(f"{prefix}state_")
        self.solve_transposed = self.state.solve if is_symmetric else self.state.solveTranspose

    def setUp(self, pc: PETSc.PC) -> None:
        matched = pc.getOperators()[1]
        self.state.setOperators(matched)
        if not self.state.getType():
            self.state.setFromOptions()
        self.work = matched.createVecRight()
        self.weights = -self.blocks.getDiagonal().array[: self.work.local_size]

    def apply(self, pc: PETSc.PC, r: PETSc.Vec, z: PETSc.Vec) -> None:
        self.state.solve(r, self.work)
        self.work.array[:] *= self.weights
        self.solve_transposed(self.work, z)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self.state.view(viewer)


class Share:
    def __init__(self, prefix: str, options: dict[str, str | None], counts: list[int], is_symmetric: bool) -> None:
        """`counts` are this rank's rows of each field, of which the last holds the multipliers."""
        self.options, self.counts, self.is_symmetric = PETSc.Options(prefix), counts, is_symmetric
        self.names, self.ksp = list(options), PETSc.KSP().create(PETSc.COMM_WORLD)
        for name, value in options.items():
            self.options.setValue(name, value)
        self.ksp.setOptionsPrefix(prefix)
        self.matrices: list[PETSc.Mat] = []

    def update(self, piece: Piece) -> dict[str, Any]:
        """Set the preconditioner up, and say what it takes. PETSc delays some of that until it is first applied."""
        is_first, pc = not self.matrices, self.ksp.getPC()
        given = [_typed(*rows) for rows in piece if rows]
        self.matrices = self.matrices or [self._matrix(rows) for rows in given]
        for matrix, rows in zip(self.matrices, given, strict=True):
            matrix.zeroEntries()
            matrix.setValuesCSR(*rows)
            matrix.assemble()
        before = _allocated_bytes()
        if is_first:
            self._configure()
        self.ksp.setUp()
        self.b.set(1.0)
        pc.apply(self.b, self.u)
        return {
            "ksp": self.ksp.getType(),
            "pc": pc.getType(),
            "is_natural": self.ksp.getNormType() == PETSc.KSP.NormType.NATURAL,
            "used": {name for name in self.names if PETSc.Options().used(self.options.prefix + name)},
            "nonzeros": given[-1][2].size,
            "bytes": _allocated_bytes() - before,
        }

    def solve(self, server: Server, b: Vector) -> Step:
        """It pauses at each iterate, until the first rank orders it to `advance`, or orders something new."""
        latest = -1

        def test(ksp: PETSc.KSP, iteration: int, norm: float) -> int:
            nonlocal latest
            if iteration > latest:  # GMRES tests an iterate again when it restarts
                latest, order = iteration, server.pause(Step(norm))
                while order[0] is iterate:
                    order = server.pause(ksp.buildSolution(self.built).array_r.copy())
                if order[0] is not advance:
                    server.postponed = order
                    return Reason.CONVERGED_ITS
            return Reason.CONVERGED_ATOL if norm == 0 else Reason.ITERATING

        self.b.array[:] = b
        self.ksp.setConvergenceTest(test)
        self.ksp.solve(self.b, self.u)
        self.ksp.setConvergenceTest(None)
        return Step(None, REASONS.get(self.ksp.getConvergedReason()))

    def destroy(self) -> None:
        for own in (self.ksp, *self.matrices):
            own.destroy()
        for name in self.names:
            self.options.delValue(name)
        PETSc.garbage_cleanup(PETSc.COMM_WORLD)

    def _matrix(self, rows: tuple[Any, ...]) -> PETSc.Mat:
        size = sum(self.counts), PETSc.DECIDE
        matrix = PETSc.Mat().createAIJ((size, size), csr=rows, comm=PETSc.COMM_WORLD)
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)  # the pattern of an NLP may grow
        return matrix

    def _configure(self) -> None:
        matrix, pc = self.matrices[0], self.ksp.getPC()
        self.u, self.b, self.built = (matrix.createVecRight() for _ in range(3))
        self.ksp.setOperators(*self.matrices)
        self.ksp.setFromOptions()
        if pc.getType() == "fieldsplit" and len(self.counts) > 1:
            rows = np.arange(*matrix.getOwnershipRange(), dtype=PETSc.IntType)
            for name, field in zip("01", np.split(rows, [sum(self.counts[:-1])]), strict=True):
                pc.setFieldSplitIS((name, PETSc.IS().createGeneral(field, comm=matrix.comm)))
        if len(self.matrices) > 1:
            pc.setUp()
            if (schur := pc.getFieldSplitSubKSP()[1].getPC()).getType() == "python":
                schur.setPythonContext(MatchedInverse(self.matrices[1], schur.getOptionsPrefix(), self.is_symmetric))


def _typed(starts: Indices, columns: Indices, values: Vector) -> tuple[Any, ...]:
    if max(int(starts[-1]), int(columns.max(initial=0))) > np.iinfo(PETSc.IntType).max:
        raise OverflowError("the matrix needs more ranks, or a PETSc with 64-bit indices")
    return starts.astype(PETSc.IntType, copy=False), columns.astype(PETSc.IntType, copy=False), values


def _allocated_bytes() -> int:
    """By `malloc`, which hypre and MUMPS use. Where psutil cannot tell, the resident memory stands in."""
    if not hasattr(psutil, "heap_info"):
        return psutil.Process().memory_info().rss
    heap = psutil.heap_info()
    return heap.heap_used + heap.mmap_used


def create(server: Server, argument: tuple[Any, ...]) -> None:
    key, *settings = argument
    server.held[key] = Share(f"pipeline{key}_", *settings)


def update(server: Server, argument: tuple[int, Piece]) -> dict[str, Any]:
    return server.held[argument[0]].update(argument[1])


def solve(server: Server, argument: tuple[int, Vector]) -> Step:
    return server.held[argument[0]].solve(server, argument[1])


def advance(server: Server, key: int) -> Step:
    """A paused solve takes this order itself. One that has ended has no further step."""
    return Step(None)


def iterate(server: Server, key: int) -> Vector:
    """A paused solve takes this order itself."""
    return server.held[key].u.array_r.copy()


def release(server: Server, key: int) -> None:
    server.held.pop(key).destroy()
