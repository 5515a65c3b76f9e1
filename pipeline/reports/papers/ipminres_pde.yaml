# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
authors: Zanetti and Gondzio
citation: F. Zanetti and J. Gondzio, "A new stopping criterion for Krylov solvers applied in Interior Point Methods", preprint
solvers:
  MINRES: {is: MINRES to a relative residual of 1e-8, settings: {stop: residual}}
  printed: {is: IPMINRES as printed, settings: {stop: ipminres, stop.guard: false}}
  guarded: {is: "the same with our guard, which accepts a direction only if it reduces the infeasibility, also where the residual test ends the solve", settings: {stop: ipminres, stop.guard: true}}
claims:
  - {says: The method converges with IPMINRES., table: Table 5, solver: printed, measure: failed %, at_most: 0}
  - {says: IPMINRES saves a large part of the inner iterations., table: Table 5, solver: printed, measure: inner saved %, of: mean, at_least: 20}
  - {says: IPMINRES saves 47 to 68 % of the inner iterations., table: Table 5, solver: printed, measure: inner saved %, at_least: 47.4}
  - {says: "IPMINRES adds few outer iterations, 42 % at most.", table: Table 5, solver: printed, measure: extra outer %, at_most: 42.4}
  - {says: "Our claim: guarded IPMINRES saves a large part of the inner iterations on every instance.", table: Table 5, solver: guarded, measure: inner saved %, at_least: 20}
differences:
  - The paper does not give its target or its bounds. Ours are a Gaussian bump and 0 ≤ u ≤ 20, 80 and 300 for the three β, so compare the savings, not the counts.
  - Its ε and itstart, which we use, were tuned for its own problems.
  - Our unknowns are the interior nodes, (2^nc − 1)² a field. The paper keeps the boundary, and has (2^nc + 1)².
  - The preconditioner is the paper's. We apply it by sine transforms, where the paper has a Cholesky factor.
  - We stop when the relative residuals and gap are within 1e-8. The paper asks that of μ itself, which here is weaker. A run has 200 outer iterations at most.
  - Our starting point is our own, and μ is kept from falling far ahead of the infeasibility.
tables:
  - name: Table 5
    subject: MINRES against IPMINRES
    published:
      MINRES: [outer, inner, seconds]
      IPMINRES: [outer, inner, seconds, inner saved %, time saved %]
    measured:
      MINRES: [outer, inner, seconds, error, status]
      printed: [outer, inner, seconds, error, inner saved %]
      guarded: [outer, inner, seconds, error, inner saved %]
    rows:
      - ["β = 1e-4, nc = 5", {problem.beta: 1.0e-4, problem.nc: 5}, [24, 958, 0.55, 29, 504, 0.34, 47.4, 38.2]]
      - ["β = 1e-4, nc = 6", {problem.beta: 1.0e-4, problem.nc: 6}, [25, 1003, 5.08, 29, 494, 2.83, 50.7, 44.3]]
      - ["β = 1e-4, nc = 7", {problem.beta: 1.0e-4, problem.nc: 7}, [26, 1041, 45.12, 31, 523, 24.51, 49.8, 45.7]]
      - ["β = 1e-4, nc = 8", {problem.beta: 1.0e-4, problem.nc: 8}, [30, 1159, 450.91, 34, 592, 237.58, 48.9, 47.3]]
      - ["β = 1e-5, nc = 5", {problem.beta: 1.0e-5, problem.nc: 5}, [23, 1631, 0.87, 32, 745, 0.47, 54.3, 46.0]]
      - ["β = 1e-5, nc = 6", {problem.beta: 1.0e-5, problem.nc: 6}, [27, 1944, 9.64, 34, 751, 4.40, 61.4, 54.4]]
      - ["β = 1e-5, nc = 7", {problem.beta: 1.0e-5, problem.nc: 7}, [29, 2125, 90.69, 37, 835, 38.08, 60.7, 58.0]]
      - ["β = 1e-5, nc = 8", {problem.beta: 1.0e-5, problem.nc: 8}, [31, 2262, 878.72, 40, 959, 378.55, 57.6, 56.9]]
      - ["β = 1e-6, nc = 5", {problem.beta: 1.0e-6, problem.nc: 5}, [26, 3702, 1.75, 37, 1645, 0.98, 55.6, 44.0]]
      - ["β = 1e-6, nc = 6", {problem.beta: 1.0e-6, problem.nc: 6}, [30, 4502, 27.80, 39, 1626, 9.01, 63.9, 67.6]]
      - ["β = 1e-6, nc = 7", {problem.beta: 1.0e-6, problem.nc: 7}, [31, 4950, 210.03, 41, 1869, 82.13, 62.2, 60.9]]
      - ["β = 1e-6, nc = 8", {problem.beta: 1.0e-6, problem.nc: 8}, [35, 5640, 2121.84, 41, 1817, 714.84, 67.8, 66.3]]
