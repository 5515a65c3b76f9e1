# The rows hold figures published by the authors, not measured here. docs/studies.md describes this file.
# `limit` is the paper's *, a run that reached 80 outer iterations.
authors: Rees
citation: T. Rees, "The iterative solution of linear systems arising in the primal-dual interior point algorithm for linear programming", STFC preprint, July 2016
solvers:
  direct: {is: a factorization, settings: {krylov: direct}}
  CG 1: {is: CG to a tolerance of δ√μ, settings: {krylov: cg, stop.scale: 1}}
  CG 100: {is: CG to 100 δ√μ, settings: {krylov: cg, stop.scale: 100}}
  CG 1e12: {is: "CG to 1e12 δ√μ, which is as good as no test", settings: {krylov: cg, stop.scale: 1.0e+12}}
  CG fixed 1e-1: {is: CG to a relative residual of 1e-1, settings: {krylov: cg, stop: residual, stop.tol: 0.1}}
  CG fixed 1e-3: {is: CG to a relative residual of 1e-3, settings: {krylov: cg, stop: residual, stop.tol: 1.0e-3}}
  CG fixed 1e-5: {is: CG to a relative residual of 1e-5, settings: {krylov: cg, stop: residual, stop.tol: 1.0e-5}}
  MINRES 100: {is: MINRES to 100 δ√μ, settings: {krylov: minres, stop.scale: 100}}
  MINRES 1: {is: MINRES to δ√μ, settings: {krylov: minres, stop.scale: 1}}
  MINRES 0.01: {is: MINRES to 0.01 δ√μ, settings: {krylov: minres, stop.scale: 0.01}}
claims:
  - {says: "With δ√μ, CG fails on 1 LP of 42.", table: Table 4.1, solver: CG 1, measure: failed %, of: mean, at_most: 2.4}
  - {says: "With δ√μ, CG needs 0.46 more outer iterations than a factorization.", table: Table 4.1, solver: CG 1, measure: extra outer, of: mean, at_most: 0.5}
  - {says: "With 100 δ√μ, CG fails on over 20 % of the LPs.", table: Table 4.1, solver: CG 100, measure: failed %, of: mean, at_least: 20}
  - {says: "With an inexact preconditioner, δ√μ is often too loose for MINRES: it fails on over 20 %.", table: Table 4.2, solver: MINRES 1, measure: failed %, of: mean, at_least: 20}
  - {says: "0.01 δ√μ is enough for most LPs: MINRES fails on 17 of 55.", table: Table 4.2, solver: MINRES 0.01, measure: failed %, of: mean, at_most: 31}
differences:
  - The paper runs PDCO on the LPs in standard form. We run method=path on the MPS files, with presolve and scaling, and keep μ from falling far ahead of the infeasibility. Neither has regularization.
  - Its incomplete Cholesky factorization is HSL_MI28, of limited memory. Ours of that kind is nearly complete on small LPs, so that no tolerance would matter. We drop the entries below 0.01 instead, and give each solve 1,000 iterations at most.
  - We ask for relative residuals and a gap of 1e-6 on the original problem, and give up when they stop falling.
  - The rule is as printed, stop.guard=false. The default of stop=natural has a guard.
  - The last four columns of Table 4.1 are ours. Their fixed tolerances are those of the paper's Example 2.9.
  - The study leaves out pilot_we, of Table 4.2.
tables:
  - name: Table 4.1
    subject: CG on the normal equations, solved to a multiple of δ√μ
    published: &columns
      direct: [outer]
      CG 100: [extra outer, max tol, min tol]
      CG 1: [extra outer, max tol, min tol]
    measured:
      <<: *columns
      CG 1: [extra outer, max tol, min tol, capped solves %]
      CG 1e12: [extra outer]
      CG fixed 1e-1: [extra outer]
      CG fixed 1e-3: [extra outer]
      CG fixed 1e-5: [extra outer]
    rows:
      - [adlittle, {model: adlittle}, [23, 9, 1.2e-01, 1.7e-12, 5, 1.2e-03, 6.9e-07]]
      - [afiro, {model: afiro}, [13, 8, 4.0e-01, 2.2e-04, 2, 4.0e-03, 2.2e-06]]
      - [agg2, {model: agg2}, [29, limit, 4.6e-03, 3.9e-08, 0, 4.6e-05, 5.3e-08]]
      - [agg3, {model: agg3}, [29, limit, 4.6e-03, 1.0e-08, 0, 4.6e-05, 4.4e-08]]
      - [agg, {model: agg}, [31, limit, 6.0e-03, 5.8e-12, 0, 6.0e-05, 3.5e-08]]
      - [bandm, {model: bandm}, [32, 1, 4.6e-04, 4.1e-07, 0, 4.6e-06, 3.4e-09]]
      - [beaconfd, {model: beaconfd}, [26, limit, 4.7e-04, 2.6e-27, 0, 4.7e-06, 2.3e-13]]
      - [blend, {model: blend}, [20, 7, 1.1e-02, 9.2e-06, 0, 1.1e-04, 9.2e-08]]
      - [bnl2, {model: bnl2}, [57, limit, 7.6e-05, 1.5e-23, 0, 7.6e-07, 1.0e-13]]
      - [czprob, {model: czprob}, [75, 0, 5.3e-04, 2.1e-07, 0, 5.3e-06, 2.1e-09]]
      - [d2q06c, {model: d2q06c}, [59, 0, 9.1e-06, 2.6e-11, 0, 9.1e-08, 2.6e-13]]
      - [e226, {model: e226}, [37, 0, 1.7e-04, 2.6e-11, 0, 1.7e-06, 2.2e-13]]
      - [finnis, {model: finnis}, [38, limit, 4.0e-04, 5.4e-23, 0, 4.0e-06, 9.1e-11]]
      - [fit1d, {model: fit1d}, [30, 0, 5.6e-06, 1.8e-10, 0, 5.6e-08, 9.7e-13]]
      - [fit1p, {model: fit1p}, [30, 0, 3.9e-06, 2.0e-08, 0, 3.9e-08, 2.0e-10]]
      - [ganges, {model: ganges}, [25, 41, 3.2e-02, 4.9e-68, 2, 3.2e-04, 3.8e-07]]
      - [gfrd_pnc, {model: gfrd-pnc}, [30, 0, 8.8e-06, 1.4e-09, 0, 8.8e-08, 1.4e-11]]
      - [grow15, {model: grow15}, [40, 4, 5.4e+00, 6.5e-11, -1, 5.4e-02, 6.5e-13]]
      - [grow22, {model: grow22}, [41, 4, 3.7e+00, 4.4e-11, 1, 3.7e-02, 4.4e-13]]
      - [grow7, {model: grow7}, [34, 6, 1.2e+01, 2.6e-10, 3, 1.2e-01, 2.3e-12]]
      - [israel, {model: israel}, [42, 3, 9.5e-04, 8.8e-07, 0, 9.5e-06, 8.4e-09]]
      - [kb2, {model: kb2}, [29, 1, 2.3e-03, 6.3e-10, 0, 2.3e-05, 6.3e-12]]
      - [lotfi, {model: lotfi}, [36, limit, 2.1e-04, 2.0e-25, limit, 2.1e-06, 2.1e-29]]
      - [sc105, {model: sc105}, [17, 9, 5.9e-02, 1.0e-07, 1, 5.9e-04, 5.8e-07]]
      - [sc205, {model: sc205}, [17, 8, 2.7e-02, 9.2e-06, 1, 2.7e-04, 8.7e-08]]
      - [sc50a, {model: sc50a}, [16, 5, 1.8e-01, 1.9e-04, 1, 1.8e-03, 1.3e-06]]
      - [sc50b, {model: sc50b}, [12, 14, 1.6e-01, 5.3e-08, 2, 1.6e-03, 2.0e-06]]
      - [scagr25, {model: scagr25}, [27, 5, 1.5e-02, 1.1e-05, 1, 1.5e-04, 8.1e-08]]
      - [scagr7, {model: scagr7}, [23, 5, 5.0e-02, 8.0e-05, 0, 5.0e-04, 6.1e-07]]
      - [scrs8, {model: scrs8}, [48, 0, 3.8e-05, 4.6e-13, 0, 3.8e-07, 4.6e-15]]
      - [scsd1, {model: scsd1}, [13, 4, 6.1e-03, 1.9e-05, 0, 6.1e-05, 4.7e-07]]
      - [scsd6, {model: scsd6}, [17, 4, 3.7e-03, 9.0e-06, 0, 3.7e-05, 8.7e-08]]
      - [scsd8, {model: scsd8}, [16, 3, 1.7e-03, 4.0e-06, 0, 1.7e-05, 3.6e-08]]
      - [sctap1, {model: sctap1}, [31, 4, 4.6e-04, 3.1e-06, 0, 4.6e-06, 2.4e-08]]
      - [sctap2, {model: sctap2}, [30, 3, 1.1e-04, 2.0e-06, 0, 1.1e-06, 1.2e-08]]
      - [sctap3, {model: sctap3}, [34, 1, 8.5e-05, 1.7e-06, 0, 8.5e-07, 1.3e-08]]
      - [share1b, {model: share1b}, [41, 0, 1.4e-04, 6.6e-09, 0, 1.4e-06, 6.6e-11]]
      - [share2b, {model: share2b}, [21, 4, 6.2e-04, 6.6e-07, 1, 6.2e-06, 3.5e-09]]
      - [standata, {model: standata}, [47, limit, 8.6e-04, 1.4e-05, 0, 8.6e-06, 5.9e-08]]
      - [standmps, {model: standmps}, [54, limit, 6.7e-03, 5.0e-06, 0, 6.7e-05, 5.1e-08]]
      - [stocfor1, {model: stocfor1}, [22, 0, 5.1e-04, 1.6e-08, 0, 5.1e-06, 1.6e-10]]
      - [stocfor2, {model: stocfor2}, [39, 0, 1.9e-05, 1.7e-09, 0, 1.9e-07, 1.7e-11]]
  - name: Table 4.2
    subject: MINRES on the augmented system, solved to a multiple of δ√μ
    published: &minres
      direct: [outer]
      MINRES 100: [extra outer, min tol]
      MINRES 1: [extra outer, min tol]
      MINRES 0.01: [extra outer, min tol]
    measured:
      <<: *minres
      MINRES 0.01: [extra outer, min tol, capped solves %]
    rows:
      - [adlittle, {model: adlittle}, [23, 38, 3.8e-70, 26, 4.5e-52, 18, 2.3e-31]]
      - [afiro, {model: afiro}, [13, 12, 1.3e-04, 2, 1.3e-06, 0, 1.3e-08]]
      - [agg2, {model: agg2}, [29, limit, 1.2e-08, limit, 1.9e-11, 0, 3.3e-10]]
      - [agg3, {model: agg3}, [29, limit, 1.1e-14, limit, 8.8e-13, 2, 2.7e-10]]
      - [agg, {model: agg}, [31, limit, 1.3e-13, limit, 9.7e-15, 0, 2.2e-10]]
      - [bandm, {model: bandm}, [32, limit, 1.9e-09, limit, 2.6e-13, 0, 2.1e-11]]
      - [beaconfd, {model: beaconfd}, [26, limit, 1.0e-15, limit, 2.0e-16, limit, 2.9e-20]]
      - [blend, {model: blend}, [20, 5, 5.7e-06, 0, 5.7e-08, 0, 5.7e-10]]
      - [bnl2, {model: bnl2}, [57, limit, 4.5e-12, limit, 2.0e-14, limit, 1.1e-16]]
      - [capri, {model: capri}, [44, 2, 3.7e-07, 0, 5.5e-09, 0, 4.4e-11]]
      - [czprob, {model: czprob}, [75, limit, 1.5e-09, limit, 6.8e-11, 0, 1.3e-11]]
      - [d2q06c, {model: d2q06c}, [59, limit, 5.0e-11, limit, 3.4e-13, limit, 3.3e-15]]
      - [e226, {model: e226}, [37, limit, 1.0e-12, limit, 3.2e-14, limit, 3.3e-17]]
      - [etamacro, {model: etamacro}, [30, limit, 2.0e-78, 45, 2.0e-73, limit, 2.6e-72]]
      - [finnis, {model: finnis}, [38, 1, 2.1e-09, 0, 5.6e-11, 0, 5.6e-13]]
      - [fit1d, {model: fit1d}, [30, 0, 6.6e-11, 0, 6.0e-13, 0, 6.0e-15]]
      - [fit1p, {model: fit1p}, [30, 0, 1.2e-08, 0, 1.2e-10, 0, 1.2e-12]]
      - [ganges, {model: ganges}, [25, 48, 6.2e-76, 37, 4.0e-70, 0, 2.0e-09]]
      - [gfrd_pnc, {model: gfrd-pnc}, [30, limit, 4.3e-67, limit, 2.2e-69, 48, 1.9e-71]]
      - [grow15, {model: grow15}, [37, limit, 8.9e-10, limit, 2.8e-12, limit, 1.9e-14]]
      - [grow22, {model: grow22}, [39, limit, 1.0e-09, 24, 8.3e-13, limit, 5.3e-14]]
      - [grow7, {model: grow7}, [34, limit, 2.0e-10, limit, 1.3e-11, limit, 1.0e-13]]
      - [israel, {model: israel}, [42, 2, 5.7e-07, 0, 5.2e-09, 0, 5.2e-11]]
      - [kb2, {model: kb2}, [29, 2, 4.3e-10, 0, 3.9e-12, 0, 3.9e-14]]
      - [lotfi, {model: lotfi}, [36, 11, 6.3e-13, 5, 3.4e-13, 7, 1.7e-15]]
      - [maros, {model: maros}, [48, limit, 4.0e-13, limit, 4.4e-15, limit, 5.2e-17]]
      - [perold, {model: perold}, [66, limit, 3.3e-10, limit, 1.8e-09, limit, 8.5e-12]]
      - [pilot4, {model: pilot4}, [59, limit, 7.8e-11, limit, 1.8e-10, 0, 4.3e-13]]
      - [pilot_we, {model: pilot_we}, [59, limit, 7.0e-08, limit, 3.0e-10, 0, 3.0e-13]]
      - [recipe, {model: recipe}, [24, limit, 9.2e-12, limit, 1.1e-13, limit, 1.1e-15]]
      - [sc105, {model: sc105}, [17, 30, 4.9e-57, 19, 1.0e-31, 1, 3.6e-09]]
      - [sc205, {model: sc205}, [17, 29, 5.1e-48, 29, 2.8e-50, 1, 6.9e-10]]
      - [sc50a, {model: sc50a}, [16, 34, 7.2e-68, 19, 2.9e-35, 4, 1.2e-08]]
      - [sc50b, {model: sc50b}, [12, 33, 9.7e-60, 23, 3.2e-38, 8, 6.0e-11]]
      - [scagr25, {model: scagr25}, [27, 7, 9.7e-06, 0, 1.0e-07, 0, 8.4e-10]]
      - [scagr7, {model: scagr7}, [23, 5, 8.6e-05, 0, 3.8e-07, 0, 3.8e-09]]
      - [scfxm1, {model: scfxm1}, [34, limit, 4.6e-13, limit, 1.5e-14, limit, 7.2e-18]]
      - [scfxm2, {model: scfxm2}, [39, limit, 1.2e-11, 0, 3.7e-13, 0, 3.7e-15]]
      - [scfxm3, {model: scfxm3}, [40, limit, 9.8e-12, limit, 9.1e-14, limit, 5.3e-16]]
      - [scrs8, {model: scrs8}, [48, limit, 5.4e-13, limit, 5.3e-14, limit, 1.1e-16]]
      - [scsd1, {model: scsd1}, [13, 3, 2.7e-05, 0, 2.9e-07, 0, 2.9e-09]]
      - [scsd6, {model: scsd6}, [17, 3, 5.9e-06, 0, 5.4e-08, 0, 5.4e-10]]
      - [scsd8, {model: scsd8}, [16, 5, 3.5e-06, 0, 3.8e-08, 0, 2.2e-10]]
      - [sctap1, {model: sctap1}, [31, 4, 1.1e-06, 0, 1.5e-08, 0, 1.5e-10]]
      - [sctap2, {model: sctap2}, [30, 1, 1.5e-06, 0, 7.3e-09, 0, 7.3e-11]]
      - [sctap3, {model: sctap3}, [34, 1, 1.0e-06, 0, 7.7e-09, 0, 7.7e-11]]
      - [share1b, {model: share1b}, [41, 1, 5.1e-09, 0, 4.1e-11, 0, 4.1e-13]]
      - [share2b, {model: share2b}, [21, 5, 3.8e-07, 1, 6.4e-09, 0, 5.4e-11]]
      - [stair, {model: stair}, [26, 6, 9.9e-10, 0, 1.5e-08, 0, 1.5e-10]]
      - [standata, {model: standata}, [47, limit, 6.0e-08, limit, 3.0e-09, limit, 1.2e-09]]
      - [standmps, {model: standmps}, [54, limit, 3.3e-09, limit, 7.1e-11, limit, 5.2e-11]]
      - [stocfor1, {model: stocfor1}, [22, 1, 2.3e-08, 0, 9.9e-11, 0, 9.9e-13]]
      - [stocfor2, {model: stocfor2}, [39, 0, 1.0e-09, 0, 1.0e-11, 0, 1.0e-13]]
      - [vtp_base, {model: vtpbase}, [31, limit, 3.6e-12, limit, 1.9e-13, limit, 2.3e-14]]
      - [wood1p, {model: wood1p}, [65, limit, 3.0e-11, limit, 3.3e-09, 1, 1.0e-11]]
