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
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:
    quick: "32"
    moderate: 32,64
    paper: 32,64,128,256,512
  pictured: {quick: 32, moderate: 64, paper: "64,128"}  # the q of the staged tolerance, which Figure 3 shows
  options: {precond: {block: {diagonal: mean}}}  # the paper's constant
  baseline: stop=residual stop.tol=1e-6
  rule: stop=ipcg stop.tol=1e-6 stop.eps=1e-2,1e-3 stop.itstart=5 stop.indicators=[dual,mu]
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    the phantom:
      discs: problem.phantom=discs
    the angles:
      "20": problem.angles=20
      "130": problem.angles=130
    the attenuations:
      a tenth of ours: problem.attenuation=[[0.1491,0.8561],[0.0456,1.232]]
    the noise:
      0.1 %: problem.noise=0.001
      5 %: problem.noise=0.05
    the weights:
      a tenth of ours: problem.rho=15 problem.eta=12
      ten times ours: problem.rho=1500 problem.eta=1200
  once:  # lines of jobs that run with our own guesses alone
    - ${study.rule} stop.guard=true
    - problem.q=32 ${study.baseline} diagnostics.indicators=true diagnostics.iterations=[5,9]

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
    - ${study.rule} stop.guard=false
    - problem.q=${study.pictured.${study.size}} stop=schedule stop.tols=[1e-2,1e-4,1e-6] stop.period=4
