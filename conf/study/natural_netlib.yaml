# @package _global_
# Rees, Tables 4.1 and 4.2: the outer iterations that an inner tolerance of scale · δ√μ costs on Netlib.
defaults:
  - override /problem: file
  - override /method: path

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds netlib/; by default, what PIPELINE_DATA names
  size: quick  # quick, or paper for the sizes of the paper
  sizes:
    quick: adlittle,afiro,blend,kb2,sc105,sc50a,sc50b,scagr7,share2b,stocfor1
    paper: >-
      adlittle, afiro, agg, agg2, agg3, bandm, beaconfd, blend, bnl2, capri, czprob, d2q06c, e226, etamacro, finnis,
      fit1d, fit1p, ganges, gfrd-pnc, grow15, grow22, grow7, israel, kb2, lotfi, maros, perold, pilot4, recipe, sc105,
      sc205, sc50a, sc50b, scagr25, scagr7, scfxm1, scfxm2, scfxm3, scrs8, scsd1, scsd6, scsd8, sctap1, sctap2, sctap3,
      share1b, share2b, stair, standata, standmps, stocfor1, stocfor2, vtpbase, wood1p
  model: afiro  # one for each job

problem:
  path: ${study.data}/netlib/${study.model}.mps.gz
max_iter: 80

hydra:
  sweeper:
    params:
      study.model: ${study.sizes.${study.size}}

sweep:
  jobs:
    - krylov=direct
    - krylov=cg system=normal precond=ichol stop=natural stop.guard=false stop.scale=100,1
    - krylov=minres system=augmented precond=schur stop=natural stop.guard=false stop.scale=100,1,0.01
