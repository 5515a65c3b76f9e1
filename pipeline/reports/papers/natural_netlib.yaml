# Figures published by the authors, not measured here. A row is [name, the settings of our instance, its figures].
# `limit` is the paper's *, a run that reached 80 outer iterations. Its columns of tolerances are left out.
authors: Rees
citation: T. Rees, "The iterative solution of linear systems arising in the primal-dual interior point algorithm for linear programming", STFC preprint, July 2016
differences:
  - The paper runs PDCO without regularization, on the LPs in standard form. We run method=path on the MPS files, with presolve, scaling and regularization.
  - Its incomplete Cholesky factorization is HSL_MI28. Ours is precond=ichol, also of limited memory. On the small LPs it is so nearly exact that CG needs one or two iterations, whatever the tolerance.
  - We ask for residuals and a gap of 1e-8 on the original problem, and give up when they stop falling.
  - The study runs the rule as printed, stop.guard=false. The default of stop=natural has a guard, which accepts a direction only if it reduces the infeasibility.
  - The study leaves out pilot_we, of Table 4.2.
tables:
  - name: Table 4.1
    subject: CG on the normal equations, solved to scale · δ√μ
    solvers:
      direct: {krylov: direct}
      scale 100: {krylov: cg, stop.scale: 100}
      scale 1: {krylov: cg, stop.scale: 1}
    columns: [[direct, outer], [scale 100, extra outer], [scale 1, extra outer]]
    rows:
      - [adlittle, {model: adlittle}, [23, 9, 5]]
      - [afiro, {model: afiro}, [13, 8, 2]]
      - [agg2, {model: agg2}, [29, limit, 0]]
      - [agg3, {model: agg3}, [29, limit, 0]]
      - [agg, {model: agg}, [31, limit, 0]]
      - [bandm, {model: bandm}, [32, 1, 0]]
      - [beaconfd, {model: beaconfd}, [26, limit, 0]]
      - [blend, {model: blend}, [20, 7, 0]]
      - [bnl2, {model: bnl2}, [57, limit, 0]]
      - [czprob, {model: czprob}, [75, 0, 0]]
      - [d2q06c, {model: d2q06c}, [59, 0, 0]]
      - [e226, {model: e226}, [37, 0, 0]]
      - [finnis, {model: finnis}, [38, limit, 0]]
      - [fit1d, {model: fit1d}, [30, 0, 0]]
      - [fit1p, {model: fit1p}, [30, 0, 0]]
      - [ganges, {model: ganges}, [25, 41, 2]]
      - [gfrd_pnc, {model: gfrd-pnc}, [30, 0, 0]]
      - [grow15, {model: grow15}, [40, 4, -1]]
      - [grow22, {model: grow22}, [41, 4, 1]]
      - [grow7, {model: grow7}, [34, 6, 3]]
      - [israel, {model: israel}, [42, 3, 0]]
      - [kb2, {model: kb2}, [29, 1, 0]]
      - [lotfi, {model: lotfi}, [36, limit, limit]]
      - [sc105, {model: sc105}, [17, 9, 1]]
      - [sc205, {model: sc205}, [17, 8, 1]]
      - [sc50a, {model: sc50a}, [16, 5, 1]]
      - [sc50b, {model: sc50b}, [12, 14, 2]]
      - [scagr25, {model: scagr25}, [27, 5, 1]]
      - [scagr7, {model: scagr7}, [23, 5, 0]]
      - [scrs8, {model: scrs8}, [48, 0, 0]]
      - [scsd1, {model: scsd1}, [13, 4, 0]]
      - [scsd6, {model: scsd6}, [17, 4, 0]]
      - [scsd8, {model: scsd8}, [16, 3, 0]]
      - [sctap1, {model: sctap1}, [31, 4, 0]]
      - [sctap2, {model: sctap2}, [30, 3, 0]]
      - [sctap3, {model: sctap3}, [34, 1, 0]]
      - [share1b, {model: share1b}, [41, 0, 0]]
      - [share2b, {model: share2b}, [21, 4, 1]]
      - [standata, {model: standata}, [47, limit, 0]]
      - [standmps, {model: standmps}, [54, limit, 0]]
      - [stocfor1, {model: stocfor1}, [22, 0, 0]]
      - [stocfor2, {model: stocfor2}, [39, 0, 0]]
  - name: Table 4.2
    subject: MINRES on the augmented system, solved to scale · δ√μ
    solvers:
      direct: {krylov: direct}
      scale 100: {krylov: minres, stop.scale: 100}
      scale 1: {krylov: minres, stop.scale: 1}
      scale 0.01: {krylov: minres, stop.scale: 0.01}
    columns: [[direct, outer], [scale 100, extra outer], [scale 1, extra outer], [scale 0.01, extra outer]]
    rows:
      - [adlittle, {model: adlittle}, [23, 38, 26, 18]]
      - [afiro, {model: afiro}, [13, 12, 2, 0]]
      - [agg2, {model: agg2}, [29, limit, limit, 0]]
      - [agg3, {model: agg3}, [29, limit, limit, 2]]
      - [agg, {model: agg}, [31, limit, limit, 0]]
      - [bandm, {model: bandm}, [32, limit, limit, 0]]
      - [beaconfd, {model: beaconfd}, [26, limit, limit, limit]]
      - [blend, {model: blend}, [20, 5, 0, 0]]
      - [bnl2, {model: bnl2}, [57, limit, limit, limit]]
      - [capri, {model: capri}, [44, 2, 0, 0]]
      - [czprob, {model: czprob}, [75, limit, limit, 0]]
      - [d2q06c, {model: d2q06c}, [59, limit, limit, limit]]
      - [e226, {model: e226}, [37, limit, limit, limit]]
      - [etamacro, {model: etamacro}, [30, limit, 45, limit]]
      - [finnis, {model: finnis}, [38, 1, 0, 0]]
      - [fit1d, {model: fit1d}, [30, 0, 0, 0]]
      - [fit1p, {model: fit1p}, [30, 0, 0, 0]]
      - [ganges, {model: ganges}, [25, 48, 37, 0]]
      - [gfrd_pnc, {model: gfrd-pnc}, [30, limit, limit, 48]]
      - [grow15, {model: grow15}, [37, limit, limit, limit]]
      - [grow22, {model: grow22}, [39, limit, 24, limit]]
      - [grow7, {model: grow7}, [34, limit, limit, limit]]
      - [israel, {model: israel}, [42, 2, 0, 0]]
      - [kb2, {model: kb2}, [29, 2, 0, 0]]
      - [lotfi, {model: lotfi}, [36, 11, 5, 7]]
      - [maros, {model: maros}, [48, limit, limit, limit]]
      - [perold, {model: perold}, [66, limit, limit, limit]]
      - [pilot4, {model: pilot4}, [59, limit, limit, 0]]
      - [pilot_we, {model: pilot_we}, [59, limit, limit, 0]]
      - [recipe, {model: recipe}, [24, limit, limit, limit]]
      - [sc105, {model: sc105}, [17, 30, 19, 1]]
      - [sc205, {model: sc205}, [17, 29, 29, 1]]
      - [sc50a, {model: sc50a}, [16, 34, 19, 4]]
      - [sc50b, {model: sc50b}, [12, 33, 23, 8]]
      - [scagr25, {model: scagr25}, [27, 7, 0, 0]]
      - [scagr7, {model: scagr7}, [23, 5, 0, 0]]
      - [scfxm1, {model: scfxm1}, [34, limit, limit, limit]]
      - [scfxm2, {model: scfxm2}, [39, limit, 0, 0]]
      - [scfxm3, {model: scfxm3}, [40, limit, limit, limit]]
      - [scrs8, {model: scrs8}, [48, limit, limit, limit]]
      - [scsd1, {model: scsd1}, [13, 3, 0, 0]]
      - [scsd6, {model: scsd6}, [17, 3, 0, 0]]
      - [scsd8, {model: scsd8}, [16, 5, 0, 0]]
      - [sctap1, {model: sctap1}, [31, 4, 0, 0]]
      - [sctap2, {model: sctap2}, [30, 1, 0, 0]]
      - [sctap3, {model: sctap3}, [34, 1, 0, 0]]
      - [share1b, {model: share1b}, [41, 1, 0, 0]]
      - [share2b, {model: share2b}, [21, 5, 1, 0]]
      - [stair, {model: stair}, [26, 6, 0, 0]]
      - [standata, {model: standata}, [47, limit, limit, limit]]
      - [standmps, {model: standmps}, [54, limit, limit, limit]]
      - [stocfor1, {model: stocfor1}, [22, 1, 0, 0]]
      - [stocfor2, {model: stocfor2}, [39, 0, 0, 0]]
      - [vtp_base, {model: vtpbase}, [31, limit, limit, limit]]
      - [wood1p, {model: wood1p}, [65, limit, limit, 1]]
