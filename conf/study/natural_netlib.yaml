# @package _global_
# Rees, Tables 4.1 and 4.2: the outer iterations that an inner tolerance of scale · δ√μ costs on Netlib.
# His claim: with scale 1, CG does as well as a factorization; with scale 100 it fails on over a fifth of the LPs.
defaults:
  - override /problem: file
  - override /method: path

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds netlib/; by default, what PIPELINE_DATA names
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:  # the LPs of each table; the second has all those of the first
    quick:
      cg: adlittle,afiro,blend,kb2,sc105,sc50a,sc50b,scagr7,share2b,stocfor1
      minres: ${.cg}
    moderate:
      cg: >-
        adlittle, afiro, bandm, beaconfd, blend, e226, israel, kb2, lotfi, sc105, sc205, sc50a, sc50b, scagr25, scagr7,
        scsd1, sctap1, share1b, share2b, stocfor1
      minres: ${.cg}
    paper:
      cg: >-
        adlittle, afiro, agg, agg2, agg3, bandm, beaconfd, blend, bnl2, czprob, d2q06c, e226, finnis, fit1d, fit1p,
        ganges, gfrd-pnc, grow15, grow22, grow7, israel, kb2, lotfi, sc105, sc205, sc50a, sc50b, scagr25, scagr7, scrs8,
        scsd1, scsd6, scsd8, sctap1, sctap2, sctap3, share1b, share2b, standata, standmps, stocfor1, stocfor2
      minres: >-
        adlittle, afiro, agg, agg2, agg3, bandm, beaconfd, blend, bnl2, capri, czprob, d2q06c, e226, etamacro, finnis,
        fit1d, fit1p, ganges, gfrd-pnc, grow15, grow22, grow7, israel, kb2, lotfi, maros, perold, pilot4, recipe, sc105,
        sc205, sc50a, sc50b, scagr25, scagr7, scfxm1, scfxm2, scfxm3, scrs8, scsd1, scsd6, scsd8, sctap1, sctap2,
        sctap3, share1b, share2b, stair, standata, standmps, stocfor1, stocfor2, vtpbase, wood1p
  models: ${study.sizes.${study.size}}
  model: afiro  # one for each job
  options: {precond: {ichol: {drop: 1.0e-2}, schur: {solver: ichol, drop: 1.0e-2}}}  # really incomplete
  exact: system.primal_regularization=0 system.dual_regularization=0
  cg: study.model=${study.models.cg} krylov=cg system=normal ${study.exact} precond=ichol
  minres: krylov=minres system=augmented ${study.exact} precond=schur
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    the incomplete factorization:
      drop 0.1: study.options.precond.ichol.drop=0.1 study.options.precond.schur.drop=0.1
      drop 1e-4: study.options.precond.ichol.drop=1e-4 study.options.precond.schur.drop=1e-4
    presolve and scaling:
      neither: presolve=false scaling=false
  once:  # lines of jobs that run with our own guesses alone
    - ${study.cg} stop=natural stop.guard=false stop.scale=1e12
    - ${study.cg} stop=residual stop.tol=1e-1,1e-3,1e-5

problem:
  path: ${study.data}/netlib/${study.model}.mps.gz
tol: 1.0e-6
max_iter: 80

hydra:
  sweeper:
    params:
      study.model: ${study.models.minres}

sweep:
  jobs:
    - krylov=direct system=augmented ${study.exact}
    - ${study.cg} stop=natural stop.guard=false stop.scale=100,1
    - ${study.minres} stop=natural stop.guard=false stop.scale=100,1,0.01
