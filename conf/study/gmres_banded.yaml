# @package _global_
# Nenna and Grassi's table: GMRES, with few iterations and no preconditioner, on the augmented and the condensed system.
defaults:
  - override /problem: banded
  - override /method: mehrotra
  - override /krylov: gmres
  - override /precond: none
  - override /stop: residual

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:
    quick: "10000"
    paper: 10000,100000

problem:
  split: true
krylov:
  max_iter: 20
tol: 1.0e-4  # without a preconditioner, 1e-6 takes hundreds of outer iterations

hydra:
  sweeper:
    params:
      problem.n: ${study.sizes.${study.size}}
      problem.k: 100,500
      system: augmented,condensed
