# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
authors: Zanetti and Gondzio
citation: F. Zanetti and J. Gondzio, "A new stopping criterion for Krylov solvers applied in Interior Point Methods", preprint
solvers:
  CG: {is: CG to a relative residual of 1e-6, settings: {stop: residual}}
  printed 0.01: {is: "IPCG as printed, with ε = 0.01", settings: {stop: ipcg, stop.eps: 0.01, stop.guard: false}}
  guarded 0.01: {is: "the same with our guard, which accepts a direction only if it reduces the infeasibility, also where the residual test ends the solve", settings: {stop: ipcg, stop.eps: 0.01, stop.guard: true}}
  printed 0.001: {is: "IPCG as printed, with ε = 0.001", settings: {stop: ipcg, stop.eps: 0.001, stop.guard: false}}
  guarded 0.001: {is: the same with the guard, settings: {stop: ipcg, stop.eps: 0.001, stop.guard: true}}
  smarttol: {is: "CG to 1e-2 for four outer iterations, 1e-4 for four more, and then 1e-6", settings: {stop: schedule}}
claims:
  - {says: IPCG saves a large part of the inner iterations., table: Table 1, solver: printed 0.01, measure: inner saved %, of: mean, at_least: 20}
  - {says: With ε = 0.01 IPCG saves 82 to 90 % of the inner iterations., table: Table 1, solver: printed 0.01, measure: inner saved %, at_least: 81.8}
  - {says: With ε = 0.001 IPCG saves 73 to 85 % of the inner iterations., table: Table 2, solver: printed 0.001, measure: inner saved %, at_least: 72.8}
  - {says: With ε = 0.001 the outer iterations grow by a fifth at most., table: Table 2, solver: printed 0.001, measure: extra outer %, at_most: 20}
  - {says: A tolerance that tightens in stages cannot match IPCG., table: Table 2, solver: printed 0.001, against: smarttol, measure: inner saved %, at_least: 0}
differences:
  - The paper does not give its phantom, angles, attenuations, noise or weights. Ours are the defaults of problem=tomo, so compare the savings, not the counts.
  - As in the paper, the rule watches the dual infeasibility and μ, and the preconditioner has a constant diagonal.
  - We stop when the relative residuals and gap are within 1e-8. The paper asks that of μ itself, which here is stricter.
  - Our starting point is our own, a corrector's CG starts from the direction that it corrects, and μ is kept from falling far ahead of the infeasibility.
figures:
  - name: Figure 1
    subject: the indicators along one solve
    note: The point that the outer method would reach if CG stopped here. It stops changing before CG ends, and sooner early in the run. The paper shows outer iterations 10 and 20 of a longer run.
    draw: indicators
    solvers: [CG]
  - name: Figure 2
    subject: the largest relative changes along one solve
    note: The proof of convergence needs them to be bounded. The slacks are the paper's x, and the multipliers its s.
    draw: changes
    solvers: [CG]
  - name: Figure 3
    subject: inner iterations in each outer iteration
    note: Predictor and correctors together.
    draw: inner iterations
    solvers: [CG, printed 0.001, smarttol]
  - name: Figure 4
    subject: the residual at which each solve ends
    note: Predictors and correctors in turn.
    draw: final residuals
    of: {problem.q: [32, 128]}
    solvers: [CG, printed 0.001]
tables:
  - name: Table 1
    subject: CG against IPCG with ε = 0.01
    published:
      CG: [outer, inner, seconds]
      IPCG: [outer, inner, seconds, inner saved %, time saved %]
    measured:
      CG: [outer, inner, seconds, error, status]
      printed 0.01: [outer, inner, seconds, error, inner saved %]
      guarded 0.01: [outer, inner, seconds, error, inner saved %]
    rows:
      - [q = 32, {problem.q: 32}, [18, 3810, 7.46, 19, 586, 1.44, 84.6, 80.7]]
      - [q = 64, {problem.q: 64}, [20, 6301, 35.04, 24, 1149, 6.29, 81.8, 82.0]]
      - [q = 128, {problem.q: 128}, [23, 9249, 140.91, 26, 1366, 23.02, 85.2, 83.7]]
      - [q = 256, {problem.q: 256}, [26, 15115, 817.45, 32, 1763, 106.36, 88.3, 87.0]]
      - [q = 512, {problem.q: 512}, [29, 25112, 5174.26, 49, 2639, 639.92, 89.5, 87.6]]
  - name: Table 2
    subject: CG against IPCG with ε = 0.001
    published:
      CG: [outer, inner, seconds]
      IPCG: [outer, inner, seconds, inner saved %, time saved %]
    measured:
      CG: [outer, inner, seconds, error, status]
      printed 0.001: [outer, inner, seconds, error, inner saved %]
      guarded 0.001: [outer, inner, seconds, error, inner saved %]
    rows:
      - [q = 32, {problem.q: 32}, [18, 3810, 7.46, 19, 1038, 2.25, 72.8, 69.8]]
      - [q = 64, {problem.q: 64}, [20, 6301, 35.04, 24, 1484, 7.90, 76.4, 77.5]]
      - [q = 128, {problem.q: 128}, [23, 9249, 140.91, 25, 1986, 32.69, 78.5, 76.8]]
      - [q = 256, {problem.q: 256}, [26, 15115, 817.45, 28, 2678, 157.79, 82.3, 80.7]]
      - [q = 512, {problem.q: 512}, [29, 25112, 5174.26, 34, 3772, 881.90, 85.0, 83.0]]
