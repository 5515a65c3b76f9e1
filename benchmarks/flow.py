"""How time and memory grow with a random network, from 20,000 nodes to 200,000 and 1.6 million arcs.

Each network is generated and solved, with no options named, in a process of its own. The time is the whole call to
`solve`. The peak resident memory includes the interpreter and the problem.
"""

from collections.abc import Iterator
from functools import partial

import pipeline
from benchmarks import peers
from benchmarks.common import arguments, table, target

TOL = 1e-6


def solve(cost: str, nodes: int, threads: int, limit: float) -> peers.Outcome:
    qp = pipeline.generate("problem=flow", f"problem.nodes={nodes}", f"problem.cost={cost}")
    return peers.whole_call(qp, threads=threads, tol=TOL, time_limit=limit)


def growth(cost: str, nodes: int, threads: int, limit: float) -> None:
    runs: list[peers.Outcome] = []

    def rows() -> Iterator[list[object]]:
        for size in (nodes // 10, nodes):
            runs.append(run := peers.isolated(partial(solve, cost, size, threads, limit), limit))
            yield [size, run.status, run.iterations, run.seconds, run.gigabytes]

    table([f"{cost} cost: nodes", "status", "iterations", "seconds", "peak GB"], rows())
    small, large = runs
    ratio, solved = large.seconds / small.seconds, small.optimal and large.optimal
    target(f"{nodes:,} nodes are solved in under 3 GB", large.gigabytes, large.optimal and large.gigabytes < 3)
    target("both are solved, the larger in at most 20 times the time", ratio, solved and ratio <= 20)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--costs", nargs="+", choices=("linear", "quadratic"), default=["linear", "quadratic"])
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for one solve (default: 600)")
    args = parser.parse_args()
    peers.warm_up()
    for cost in args.costs:
        growth(cost, 2000 if args.quick else 200_000, args.threads, args.time_limit)
