# @package _global_
# MINRES with the Schur complement preconditioner against Clarabel and PIQP, on Poisson control.
defaults:
  - override /problem: pde

study:
  size: quick  # quick, or full for up to 130,050 unknowns
  sizes: {quick: "4,5", full: "6,7,8"}

time_limit: 120

hydra:
  sweeper:
    params:
      problem.nc: ${study.sizes.${study.size}}

sweep:
  jobs:
    - precond=schur stop=ipminres,auto
    - peer=clarabel,piqp
