# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
# The variables are from its Table 1, and the seconds are its total times.
authors: D'Apuzzo, De Simone and di Serafino
citation: M. D'Apuzzo, V. De Simone and D. di Serafino, "On mutual impact of numerical linear algebra and large-scale optimization with focus on interior point methods", Seconda Università di Napoli, preprint 1, March 2008
solvers:
  direct: {is: a factorization, settings: {krylov: direct}}
  exact: {is: projected CG with the constraint preconditioner, settings: {krylov: ppcg}}
  reused: {is: SQMR with a constraint preconditioner that is kept for several outer iterations, settings: {krylov: sqmr}}
claims:
  - {says: Solving iteratively costs one outer iteration at most., table: Tables 2 to 4, solver: exact, measure: extra outer, at_most: 1}
  - {says: Reusing the preconditioner costs one outer iteration at most., table: Tables 2 to 4, solver: reused, against: exact, measure: extra outer, at_most: 1}
  - {says: Reusing the preconditioner saves about half of the factorizations or more., table: Tables 2 to 4, solver: reused, against: exact, measure: factorizations saved %, of: mean, at_least: 45}
  - says: On CVXQP the constraint preconditioner is 100 to 1,000 times faster than a factorization.
    table: Tables 2 to 4
    rows: [CVXQP1, CVXQP2, CVXQP3, CVXQP1-M, CVXQP2-M, CVXQP3-M]
    solver: exact
    measure: time saved %
    at_least: 99
differences:
  - The paper's AUG3DCQP and GOULDQP3 are larger than the Maros-Mészáros files of those names, and the quick size has smaller CVXQP and QPBAND problems too. Compare the columns of variables.
  - The paper's gains come from CVXQP with n = 10,000, whose factors fill in. With n = 100 a factorization is cheap, so only study.size=paper can show them.
  - As in the paper, the method is potential reduction, with CG for the exact preconditioner and SQMR for the reused one. The presolve, scaling and starting point are our own.
  - It stops at a relative gap of 1e-7, and we at 1e-8.
tables:
  - name: Tables 2 to 4
    subject: a factorization against exact and reused constraint preconditioners
    published:
      "": [variables]
      direct: [outer, seconds]
      exact: [outer, inner, seconds]
      reused: [outer, inner, seconds]
    measured:
      "": [variables]
      direct: [outer, seconds, status]
      exact: [outer, inner, factorizations, seconds, status]
      reused: [outer, inner, factorizations, seconds, status]
    rows:
      - [AUG3DCQP, {model: AUG3DCQP, problem.inequalities: false}, [27543, 19, 31.1, 19, 19, 33.5, 19, 300, 23.1]]
      - [CVXQP1, {model: [CVXQP1_L, CVXQP1_S], problem.inequalities: false}, [10000, 20, 11600, 20, 351, 16.3, 20, 738, 12.6]]
      - [CVXQP2, {model: [CVXQP2_L, CVXQP2_S], problem.inequalities: false}, [10000, 19, 3030, 19, 393, 1.45, 20, 614, 2.4]]
      - [CVXQP3, {model: [CVXQP3_L, CVXQP3_S], problem.inequalities: false}, [10000, 16, 26300, 16, 228, 71, 16, 607, 34.2]]
      - [GOULDQP3, {model: GOULDQP3, problem.inequalities: false}, [19999, 21, 1.82, 21, 90, 1.79, 21, 591, 6.23]]
      - [LISWET5, {model: LISWET5, problem.inequalities: false}, [10002, 25, 0.877, 25, 25, 1.13, 25, 200, 1.81]]
      - [QPBAND, {problem: qpband}, [50000, 14, 2.32, 14, 901, 19.1, 14, 1531, 39.2]]
      - [CVXQP1-M, {model: [CVXQP1_L, CVXQP1_S], problem.inequalities: true}, [10000, 26, 27900, 25, 423, 16.9, 25, 650, 13]]
      - [CVXQP2-M, {model: [CVXQP2_L, CVXQP2_S], problem.inequalities: true}, [10000, 24, 4320, 24, 415, 1.62, 24, 624, 2.53]]
      - [CVXQP3-M, {model: [CVXQP3_L, CVXQP3_S], problem.inequalities: true}, [10000, 30, 47200, 30, 606, 120, 30, 858, 65]]
