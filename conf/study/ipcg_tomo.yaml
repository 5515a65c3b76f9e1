# @package _global_
# Zanetti and Gondzio, Tables 1 and 2 and Figures 1 to 4: IPCG against CG on dual-energy tomography.
# Their claim: stopping CG when the indicators stagnate saves 72 to 90 % of its iterations.
defaults:
  - override /problem: tomo
  - override /method: mehrotra
  - override /system: condensed
  - override /krylov: cg
  - override /precond: block

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:
    quick: "32"
    paper: 32,64,128,256,512
  pictured: {quick: 32, paper: 128}  # the q of Figures 3 and 4
  options: {precond: {block: {diagonal: mean}}}  # the paper's constant
  baseline: stop=residual stop.tol=1e-6
  rule: stop=ipcg stop.tol=1e-6 stop.eps=1e-2,1e-3 stop.itstart=5 stop.indicators=[dual,mu]

method:
  correctors: 3
max_iter: 60
diagnostics:
  solves: true

hydra:
  sweeper:
    params:
      problem.q: ${study.sizes.${study.size}}

sweep:
  jobs:
    - ${study.baseline}
    - ${study.rule} stop.guard=false,true
    - problem.q=${study.pictured.${study.size}} stop=schedule stop.tols=[1e-2,1e-4,1e-6] stop.period=4
    - problem.q=32 ${study.baseline} diagnostics.indicators=true diagnostics.iterations=[5,9]
