# @package _global_
# Zanetti and Gondzio, Tables 1 and 2: IPCG against CG on dual-energy tomography.
defaults:
  - override /problem: tomo
  - override /method: mehrotra
  - override /system: condensed
  - override /krylov: cg
  - override /precond: block

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:
    quick: 32,64
    paper: 32,64,128,256,512

method:
  correctors: 3

hydra:
  sweeper:
    params:
      problem.q: ${study.sizes.${study.size}}

sweep:
  jobs:
    - stop=residual stop.tol=1e-6
    - stop=ipcg stop.tol=1e-6 stop.eps=1e-2,1e-3 stop.itstart=5 stop.indicators=[dual,mu]
