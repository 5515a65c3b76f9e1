# @package _global_
defaults:
  - override /problem: toy

problem:
  shift: 0.25
sweep:
  jobs:
    - krylov=direct
    - krylov=cg stop=residual stop.tol=1e-6,1e-10
hydra:
  sweeper:
    params:
      seed: 0,1
