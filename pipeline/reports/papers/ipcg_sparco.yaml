# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
authors: Zanetti and Gondzio
citation: F. Zanetti and J. Gondzio, "A new stopping criterion for Krylov solvers applied in Interior Point Methods", preprint
solvers:
  CG: {is: CG to a relative residual of 1e-2, settings: {stop: residual}}
  printed: {is: IPCG as printed, settings: {stop: ipcg, stop.guard: false}}
  guarded: {is: "the same with our guard, which accepts a direction only if it reduces the infeasibility, also where the residual test ends the solve", settings: {stop: ipcg, stop.guard: true}}
same problem: [problem.id, problem.tau, problem.snr, seed]
claims:
  - {says: "With IPCG, μ still becomes small enough to end the run.", table: Table 3, solver: printed, measure: failed %, at_most: 0}
  - {says: "With IPCG, the method converges to a verified optimum.", table: Table 3 verified, solver: printed, measure: failed %, at_most: 0}
  - {says: "Our claim: guarded IPCG converges to a verified optimum.", table: Table 3 verified, solver: guarded, measure: failed %, at_most: 0}
  - says: IPCG saves a large part of the inner iterations, where it ends within 1 % of the optimum.
    table: Table 3
    solver: printed
    measure: inner saved %
    of: mean
    at_least: 20
    unless_above: {above optimum %: 1}
  - {says: "IPCG saves 19 to 93 % of the inner iterations, whatever its answer.", table: Table 3, solver: printed, measure: inner saved %, at_least: 19.2}
  - {says: IPCG adds at most a third to the outer iterations., table: Table 3, solver: printed, measure: extra outer %, at_most: 33}
  - {says: "IPCG's answers are near the optimum, which the paper takes for granted.", table: Table 3, solver: printed, measure: above optimum %, at_most: 1}
  - {says: "CG's answers are near the optimum.", table: Table 3, solver: CG, measure: above optimum %, at_most: 1}
differences:
  - Our problems are generated from Sparco's definitions with our own random numbers, and with stand-ins for its images and sounds. The paper lists the 13 of its 18 problems on which IPCG gained, and so do we.
  - The paper does not give τ, the noise or its outer method. We take τ = 0.001, noise of 60 dB, and the method of the public code for the matrix-free method that it cites. That the authors did the same is our guess.
  - That code stops at μ ≤ tol · (1 + |objective|) and tests no residual. The paper's tol lies between 1e-6 and 1e-10, by problem, and ours is 1e-6. So we measure each answer against a run that was verified to 1e-3 or better.
  - As in that code, CG has 200 iterations at most and the outer method 100, and the preconditioner takes (m/n) I for AᵀA.
tables:
  - name: Table 3
    subject: CG against IPCG
    of: {termination: complementarity}
    published:
      "": [variables]
      CG: [outer, inner, seconds]
      IPCG: [outer, inner, seconds, inner saved %, time saved %]
    measured:
      "": [variables]
      CG: [outer, inner, seconds, above optimum %, status]
      printed: [outer, inner, seconds, above optimum %, inner saved %]
      guarded: [outer, inner, seconds, above optimum %, inner saved %]
    rows:
      - [Sparco 6, {problem.id: 6}, [4096, 22, 2128, 41.53, 19, 180, 4.38, 91.5, 89.5]]
      - [Sparco 9, {problem.id: 9}, [256, 11, 382, 0.13, 11, 165, 0.08, 56.8, 37.6]]
      - [Sparco 10, {problem.id: 10}, [2048, 12, 2210, 0.64, 12, 768, 0.28, 65.2, 56.3]]
      - [Sparco 11, {problem.id: 11}, [2048, 19, 663, 1.55, 21, 536, 1.22, 19.2, 21.3]]
      - [Sparco 401, {problem.id: 401}, [114688, 14, 160, 15.20, 12, 55, 6.31, 65.6, 58.5]]
      - [Sparco 402, {problem.id: 402}, [172032, 14, 238, 29.70, 12, 59, 9.61, 75.2, 67.6]]
      - [Sparco 403, {problem.id: 403}, [393216, 19, 2282, 203.55, 25, 280, 34.56, 87.7, 83.0]]
      - [Sparco 601, {problem.id: 601}, [8192, 20, 2146, 105.90, 17, 462, 19.33, 78.5, 81.7]]
      - [Sparco 602, {problem.id: 602}, [8192, 22, 2280, 118.38, 20, 453, 18.83, 80.1, 84.1]]
      - [Sparco 603, {problem.id: 603}, [8192, 16, 1085, 17.53, 12, 72, 2.19, 93.4, 87.5]]
      - [Sparco 701, {problem.id: 701}, [131072, 12, 1028, 39.25, 12, 216, 12.39, 79.0, 68.4]]
      - [Sparco 702, {problem.id: 702}, [32768, 8, 926, 14.75, 8, 128, 3.48, 86.2, 76.4]]
      - [Sparco 903, {problem.id: 903}, [2048, 13, 1794, 2.18, 17, 979, 1.27, 45.4, 41.7]]
  - name: Table 3 verified
    subject: our own test, of four small problems solved to residuals and a gap of 1e-6
    of: {termination: relative}
    measured:
      CG: [outer, inner, seconds, error, status]
      printed: [outer, inner, seconds, error, inner saved %]
      guarded: [outer, inner, seconds, error, inner saved %]
    rows:
      - [Sparco 9, {problem.id: 9}, []]
      - [Sparco 10, {problem.id: 10}, []]
      - [Sparco 11, {problem.id: 11}, []]
      - [Sparco 903, {problem.id: 903}, []]
