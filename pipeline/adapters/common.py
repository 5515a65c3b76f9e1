"""What the adapters share: constraints in two blocks, and a solve that behaves as other libraries' solves do."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.config.workspace import solve_after
from pipeline.contracts import QP, InputError, Matrix, Result, Status, Vector, checks
from pipeline.contracts.tables import listed


class Block(NamedTuple):
    """Rows, and their right-hand side."""

    matrix: Matrix
    side: Vector


def block(columns: int, **given: Any) -> Block:
    """A matrix and its right-hand side, checked under the user's names for them: `block(n, G=G, h=h)`."""
    (matrix_name, matrix), (side_name, side) = given.items()
    rows = sp.csr_array((0, columns)) if matrix is None else checks.matrix(matrix_name, matrix, columns)
    if not sp.issparse(rows):
        raise InputError(f"{matrix_name} must be an explicit matrix; for an operator, use pipeline.QP")
    values = np.empty(0) if side is None else checks.flat(side_name, checks.real_array(side_name, side))
    if values.size != rows.shape[0]:
        if matrix is None or side is None:
            raise InputError(f"{matrix_name} and {side_name} must be given together")
        raise InputError(f"{matrix_name} has shape {rows.shape}, but {side_name} has {values.size} entries")
    return Block(rows, values)


def stacked(equal: Block, at_most: Block) -> dict[str, Any]:
    """The arguments of `QP` for these rows, the equalities first."""
    return {
        "A": sp.vstack([equal.matrix, at_most.matrix], format="csr"),
        "row_lower": np.concatenate([equal.side, np.full(at_most.side.size, -np.inf)]),
        "row_upper": np.concatenate([equal.side, at_most.side]),
    }


def solve(qp: QP, *overrides: str, last: Any = None, verbose: bool = False, **options: Any) -> Result:
    """`pipeline.solve`, but silent unless asked. Ctrl-C also ends the caller's loop, as `StopIteration` does not."""
    given, was_asked_to_stop = options.get("on_iteration"), False

    def on_iteration(row: dict[str, float]) -> None:
        nonlocal was_asked_to_stop
        try:
            options["on_iteration"](row)
        except StopIteration:
            was_asked_to_stop = True
            raise

    watched = options | ({"on_iteration": on_iteration} if callable(given) else {})
    result = solve_after(last, qp, *overrides, verbose=bool(verbose), **watched)
    if result.status == Status.INTERRUPTED and not was_asked_to_stop:
        raise KeyboardInterrupt
    return result


def require_continuous(integers: Sequence[str], remedy: str) -> None:
    if integers:
        raise InputError(f"only continuous variables are supported, not {listed(list(integers))}: {remedy}")


def sparse_rows(rows: Sequence[Mapping[int, float]], columns: int) -> Matrix:
    """From the coefficients of each row, by column."""
    starts = np.cumsum([0, *map(len, rows)])
    indices, values = [j for row in rows for j in row], [value for row in rows for value in row.values()]
    return sp.csr_array((np.array(values, float), np.array(indices, int), starts), (len(rows), columns))


def filled(bounds: Iterable[float | None], default: float) -> list[float]:
    """Modelling tools give None for a bound that is absent."""
    return [default if bound is None else bound for bound in bounds]


def account(result: Result) -> str:
    """How a solve ended, and what to try next."""
    return f"{result.status}: {result.message}. {result.details.get('advice', '')}".rstrip()
