"""A PyPSA network, optimized by us and by HiGHS's simplex method and IPX."""

import logging
import time
import warnings
from typing import Any

import numpy as np

from benchmarks.common import arguments, table, target


def network(buses: int, hours: int) -> Any:
    """A ring with wind, gas and batteries to be built. The costs are random, so that the prices are likely unique."""
    import pypsa

    n, rng, names = pypsa.Network(), np.random.default_rng(0), [f"bus{k}" for k in range(buses)]
    n.set_snapshots(range(hours))
    n.add("Carrier", "AC")
    n.add("Bus", names)
    for bus, following in zip(names, np.roll(names, 1), strict=True):
        wind, demand = (0.5 + 0.4 * np.sin(np.arange(hours) / period + rng.uniform(0, 6)) for period in (9, 24 / 6.28))
        built = {"bus": bus, "p_nom_extendable": True}
        n.add("Line", f"line {bus}", bus0=bus, bus1=following, x=0.1, r=0.01, s_nom=20, carrier="AC")
        n.add("Load", f"load {bus}", bus=bus, p_set=100 * demand + rng.uniform(0, 20, hours))
        n.add("Generator", f"wind {bus}", **built, p_max_pu=wind, capital_cost=hours * rng.uniform(15, 25))
        n.add("Generator", f"gas {bus}", **built, marginal_cost=rng.uniform(50, 70, hours), capital_cost=5 * hours)
        n.add("StorageUnit", f"battery {bus}", **built, max_hours=4, efficiency_store=0.9, capital_cost=4 * hours)
    return n


def main() -> None:
    from pipeline.adapters import solve_pypsa

    args = arguments(__doc__).parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    size, rows, solved = (3, 6) if args.quick else (8, 168), [], {}
    solve_pypsa(network(3, 6))
    highs = {"output_flag": False, "threads": args.threads}
    solvers = {
        "ours": lambda n: solve_pypsa(n, model=n.model, threads=args.threads),
        "HiGHS, simplex": lambda n: n.optimize.solve_model(io_api="direct", solver="simplex", **highs),
        "HiGHS, IPX": lambda n: n.optimize.solve_model(io_api="direct", solver="ipx", run_crossover="off", **highs),
    }
    for name, solve in solvers.items():
        (n := network(*size)).optimize.create_model()
        start = time.perf_counter()
        assert solve(n) == ("ok", "optimal")
        rows.append((name, f"{n.objective:.10g}", time.perf_counter() - start))
        solved[name] = n
    table(["solver", "objective", "seconds, with PyPSA's own work after the model is built"], rows)
    ours, theirs = solved["ours"], solved["HiGHS, simplex"]
    error = abs(ours.objective / theirs.objective - 1)
    target("the objective is HiGHS's to 1e-7", error, error <= 1e-7)
    prices = theirs.buses_t.marginal_price.to_numpy()
    error = np.abs(ours.buses_t.marginal_price.to_numpy() - prices).max() / prices.mean()
    target("each price is HiGHS's to 1e-4 of the mean price", error, error <= 1e-4)


if __name__ == "__main__":
    main()
