# @package _global_
# Nenna and Grassi's table and figures: GMRES, with few iterations and no preconditioner, on two Newton systems.
# Their claim: the method converges although GMRES mostly stops at its iteration limit, and at a cost that is linear in n.
defaults:
  - override /problem: banded
  - override /method: nenna_grassi

study:
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:  # the n of the table, and those that only the figures have
    quick: {table: "10000", figures: "1000"}
    moderate: {table: "10000,100000", figures: "1000"}
    paper: {table: "10000,100000", figures: "1000,1000000"}
  n: ${study.sizes.${study.size}}
  gmres: krylov=gmres precond=none stop=residual diagnostics.solves=true
  options: {krylov: {gmres: {max_iter: 20}}}
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    the cap of GMRES:
      "10": study.options.krylov.gmres.max_iter=10
      "50": study.options.krylov.gmres.max_iter=50
    the outer tolerance:
      "1e-2": tol=1e-2 study.sizes.moderate.figures=1000000
      "1e-6": tol=1e-6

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
