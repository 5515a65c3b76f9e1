# @package _global_
# Nenna and Grassi's table and figures: GMRES, with few iterations and no preconditioner, on two Newton systems.
# Their claim: the method converges although GMRES mostly stops at its cap, and at a cost that is linear in n.
defaults:
  - override /problem: banded
  - override /method: nenna_grassi

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:  # the n of the table, and those that only the figures have
    quick: {table: "10000", figures: "1000"}
    paper: {table: "10000,100000", figures: "1000,1000000"}
  n: ${study.sizes.${study.size}}
  gmres: krylov=gmres krylov.max_iter=20 precond=none stop=residual diagnostics.solves=true

problem:
  split: true
presolve: false
scaling: false
tol: 1.0e-4  # without a preconditioner, the dual residual falls very slowly beyond this
max_iter: 50

hydra:
  sweeper:
    params:
      problem.n: ${study.n.table}
      problem.k: 100,500

sweep:
  jobs:
    - ${study.gmres} system=augmented,condensed
    - krylov=direct system=augmented
    - ${study.gmres} system=augmented problem.n=${study.n.figures} problem.k=100
