# The paper has pictures for these experiments, and no tables. docs/studies.md describes this file.
authors: Rees
citation: T. Rees, "The iterative solution of linear systems arising in the primal-dual interior point algorithm for linear programming", STFC preprint, July 2016
solvers:
  direct: {is: a factorization, settings: {krylov: direct}}
  perturbed: {is: a factorization with noise of 1e-12 added to each solution, settings: {krylov: perturbed}}
  CG 1e-1: {is: CG to a relative residual of 1e-1, settings: {krylov: cg, stop.tol: 0.1}}
  CG 1e-3: {is: CG to a relative residual of 1e-3, settings: {krylov: cg, stop.tol: 1.0e-3}}
  CG 1e-5: {is: CG to a relative residual of 1e-5, settings: {krylov: cg, stop.tol: 1.0e-5}}
  CG 1e-12: {is: CG to a relative residual of 1e-12, settings: {krylov: cg, stop.tol: 1.0e-12}}
  MINRES 1e-4: {is: MINRES to a relative residual of 1e-4, settings: {krylov: minres, stop.tol: 1.0e-4}}
  MINRES 1e-6: {is: MINRES to a relative residual of 1e-6, settings: {krylov: minres, stop.tol: 1.0e-6}}
  MINRES 1e-8: {is: MINRES to a relative residual of 1e-8, settings: {krylov: minres, stop.tol: 1.0e-8}}
  MINRES 1e-10: {is: MINRES to a relative residual of 1e-10, settings: {krylov: minres, stop.tol: 1.0e-10}}
claims:
  - {says: An error of 1e-12 in each direction is enough to make the method fail., table: Section 1, solver: perturbed, measure: failed %, at_least: 100}
  - {says: "With CG to 1e-1, the error lies above √μ.", table: Example 2.9, solver: CG 1e-1, measure: errors above √μ %, at_least: 50}
  - {says: "With CG to 1e-1, the method does not converge.", table: Example 2.9, solver: CG 1e-1, measure: failed %, at_least: 100}
  - {says: "With CG to 1e-5, the error is always below √μ.", table: Example 2.9, solver: CG 1e-5, measure: errors above √μ %, at_most: 0}
  - {says: "With CG to 1e-5, the method converges much as with a factorization.", table: Example 2.9, solver: CG 1e-5, measure: extra outer %, at_most: 20}
  - {says: "MINRES to 1e-6 is too loose for the method to converge.", table: Example 2.10, solver: MINRES 1e-6, measure: failed %, at_least: 100}
  - {says: "On standata the preconditioner leaves an eigenvalue far below the 1e-4 for which 0.01 δ√μ would do.", table: Section 4.2, solver: CG 1e-12, measure: least eigenvalue, at_most: 1.0e-4}
differences:
  - The paper runs PDCO. We run method=path on the MPS files, and keep μ from falling far ahead of the infeasibility. Neither has regularization.
  - As in the paper, the factorizations and standata have no presolve or scaling. With them, the error of 1e-12 does no harm on adlittle.
  - CG and MINRES on adlittle do have presolve and scaling. Without them, our method stalls at every one of these tolerances.
  - Its incomplete Cholesky factorization is HSL_MI28, and ours drops the entries below 0.01.
  - We ask for relative residuals and a gap of 1e-6, and give up when they stop falling.
  - Our eigenvalues come from the dense matrices, so those below 1e-16 of the largest are rounding error.
figures:
  - name: Figure 1.1
    subject: a factorization, and the same with a tiny error
    note: The error in Δx is multiplied by the barrier's weights, which grow without bound.
    draw: convergence
    solvers: [direct, perturbed]
  - name: Figure 2.2
    subject: CG with fixed tolerances
    note: Above, the outer method's progress. Below, the error of each direction beside √μ.
    draw: errors
    solvers: [CG 1e-1, CG 1e-3, CG 1e-5]
  - name: Figure 2.3
    subject: MINRES with fixed tolerances
    note: Above, the outer method's progress. Below, the error of each direction beside √μ.
    draw: errors
    solvers: [MINRES 1e-4, MINRES 1e-6, MINRES 1e-8, MINRES 1e-10]
  - name: Figure 4.1
    subject: the eigenvalues of the Schur complement K at the end
    note: The accuracy that MINRES needs depends on the smallest one that the preconditioner leaves.
    draw: spectrum
    solvers: [CG 1e-12]
tables:
  - name: Section 1
    subject: a perturbed factorization
    measured:
      direct: [outer]
      perturbed: [outer, error, status]
    rows:
      - [adlittle, {model: adlittle}, []]
  - name: Example 2.9
    subject: CG with fixed tolerances
    measured:
      direct: [outer]
      CG 1e-1: [outer, errors above √μ %, status]
      CG 1e-3: [outer, errors above √μ %, status]
      CG 1e-5: [outer, errors above √μ %, status]
    rows:
      - [adlittle, {model: adlittle}, []]
  - name: Example 2.10
    subject: MINRES with fixed tolerances
    measured:
      direct: [outer]
      MINRES 1e-4: [outer, errors above √μ %, status]
      MINRES 1e-6: [outer, errors above √μ %, status]
      MINRES 1e-8: [outer, errors above √μ %, status]
      MINRES 1e-10: [outer, errors above √μ %, status]
    rows:
      - [adlittle, {model: adlittle}, []]
  - name: Section 4.2
    subject: the preconditioned Schur complement at the last iteration
    published: {CG 1e-12: [least eigenvalue]}
    measured: {CG 1e-12: [outer, least eigenvalue, status]}
    rows:
      - [standata, {model: standata}, [1.0e-10]]
