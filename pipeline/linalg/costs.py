"""The cost model, by which the form of a factorization, its ordering and the inner solver are selected.

Work is in the meter's steps, of about a nanosecond. A product is one Krylov iteration without its preconditioner.
The values were tuned on the problems of `benchmarks.large`.
"""

# What a solve is expected to do.
FACTORIZATIONS = 30
"""Of one pattern: a large LP takes 20 to 50 outer iterations."""
SOLVES_PER_FACTOR = 5
"""A predictor, a corrector, a centrality corrector or two, and a step of refinement."""
DISSECTION_GAIN = 0.3
"""The share of a factorization's work that nested dissection may save. Its own work must be less than that saving."""
REORDERING_GAIN = 0.06
"""The same for one more ordering of that kind, or for another form."""
MEMORY_SHARE = 0.7
"""Of the memory, that a factorization may take. The problem, the iterates and the other forms need the rest."""

# The work under which a choice is not worth its own cost.
MIN_WORK_TO_COMPARE_FORMS = 1e6
"""A factorization of a millisecond is cheaper than the analysis of another form."""
MIN_WORK_TO_LEAVE_NORMAL = 2e7
"""Of their analysis. Below it the normal equations come first, as the most accurate form."""
MIN_WORK_FOR_CORRECTORS = 2e6
"""Below it, the Python calls of a centrality corrector cost more than the factorizations that it saves."""
MIN_WORK_TO_ITERATE = 2e7
"""A solve that factorizes then takes about half a second, which a failed trial of iterating would double."""

# A factorization's work in products.
MIN_PRODUCTS_FOR_CONSTRAINT = 40
"""A constraint preconditioner needs few iterations, even near the optimum, so it can beat so cheap a factorization."""
MIN_PRODUCTS_TO_ITERATE = 200
"""The other preconditioners take more than this in the last outer iterations."""
MAX_PRODUCTS_TO_REORDER = 3000
"""A factorization that is more expensive will hardly beat iterating, however it is ordered."""
MAX_PRODUCTS_TO_SET_UP = 2000
"""Allowed for the first build of a preconditioner, such as a crash basis, which is no guide to its later updates."""

# First guesses at the products of an outer iteration, which put the strategies in their order of trial.
PRODUCTS_ON_GRAPH = 30
"""Heavy columns of one or two nonzeros form a graph near a tree, whose factor hardly fills."""
PRODUCTS_WITH_BASIS = 150
"""The LU factors of a basis seldom fill, but a basis is good only once the optimal vertex shows."""
PRODUCTS_FOR_SCHUR_FACTOR = 300
"""The most that the factor inside a constraint preconditioner may take, or the iterations would not repay it."""
PRODUCTS_AS_LAST_RESORT = 2000
"""For a preconditioner that does not suit the pattern, and is tried only when all else is worse."""
ITERATIONS_LIKE_FACTORIZATION = 70.0
"""Inner iterations of a strategy that the problem's structure offers, which cost as much as factorizing the whole."""

# When a strategy is left.
EXACT_DISCOUNT = 0.5
"""Exact directions save outer iterations, so a factorization is charged only this share of its work."""
OVERRUN = 3.0
"""A strategy is left within an iteration at this multiple of the next best's cost, which is only a guess."""
RETURN_PENALTY = 2.0
"""One that was left is rated at this multiple of its cost, as iterating grows more expensive near the optimum."""
MAX_IDLE = 12
"""Outer iterations without progress. The next strategy gets half as many, so both end before the solve has stalled."""
MAX_INNER_ITERATIONS = 3000
"""Of one solve. It binds only where no factorization fits in memory, as otherwise the work is limited first."""
