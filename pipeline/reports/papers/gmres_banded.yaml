# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
# The seconds are those of the authors' own GMRES. Their column for MATLAB's is left out.
authors: Nenna and Grassi
citation: G. Nenna and O. E. Grassi, "Using GMRES in a Constraint Optimization Algorithm", course report
solvers:
  Aug: {is: GMRES on the augmented system, settings: {krylov: gmres, system: augmented}}
  Sus: {is: GMRES on the condensed system, settings: {krylov: gmres, system: condensed}}
  direct: {is: a factorization of the augmented system, settings: {krylov: direct}}
claims:
  - {says: GMRES mostly stops at its iteration limit., table: Section 3, solver: Aug, measure: capped solves %, of: mean, at_least: 50}
  - {says: The method converges although GMRES is cut short., table: Section 3, solver: Aug, measure: failed %, at_most: 0}
  - {says: The augmented system is mostly cheaper than the condensed one., table: Section 3, solver: Aug, against: Sus, measure: inner saved %, of: mean, at_least: 0}
  - says: The cost is roughly linear in n, so the iterations do not grow with it.
    table: Section 3
    rows: ["n = 1e5, k = 100", "n = 1e6, k = 100"]
    solver: Aug
    against_row: n = 1e4, k = 100
    measure: inner saved %
    at_least: -50
  - {says: A million variables take 5 outer iterations., table: Section 3, rows: ["n = 1e6, k = 100"], solver: Aug, measure: outer, at_most: 5}
  - {says: A factorization fails at n = 1e5., table: Section 3, rows: ["n = 1e5, k = 100", "n = 1e5, k = 500"], solver: direct, measure: failed %, at_least: 100}
differences:
  - The problems, the start and the step rule are the same. The report gives only times, from MATLAB on its authors' machine. We judge its claims about time by iterations.
  - It caps the iterations of GMRES, but gives neither the cap nor a tolerance. We cap them at 20 and ask for only 1e-4 on the original problem. Without a preconditioner, the dual residual falls very slowly beyond that.
  - It treats x ≥ 0 as rows of the augmented system. We eliminate them, so our augmented system is about half the size.
figures:
  - name: Figure 1
    subject: cost and accuracy against n
    note: The report plots seconds and an absolute residual. An iteration of GMRES costs in proportion to n.
    draw: growth
    of: {problem.k: 100}
    solvers: [Aug]
  - name: Figure 2
    subject: the residuals of both solves beside the duality gap
    note: The residuals are absolute, and the gap is that of the point from which the iteration starts.
    draw: residuals and gap
    of: {problem.k: 100}
    solvers: [Aug]
tables:
  - name: Section 3
    subject: GMRES on the augmented system (Aug) and on the condensed one (Sus)
    published:
      Aug: [seconds]
      Sus: [seconds]
    measured:
      Aug: [outer, inner, seconds, error, status]
      Sus: [outer, inner, seconds, error, status]
      direct: [outer, seconds, error, status]
    rows:
      - ["n = 1e4, k = 100", {problem.n: 10000, problem.k: 100}, [0.439, 0.386]]
      - ["n = 1e4, k = 500", {problem.n: 10000, problem.k: 500}, [0.262, 1.407]]
      - ["n = 1e5, k = 100", {problem.n: 100000, problem.k: 100}, [2.965, 2.408]]
      - ["n = 1e5, k = 500", {problem.n: 100000, problem.k: 500}, [1.229, 5.601]]
      - ["n = 1e6, k = 100", {problem.n: 1000000, problem.k: 100}, [null, null]]
