# @package _global_
# Zanetti and Gondzio, Table 5, with the options of their Table 4: IPMINRES against MINRES on Poisson control.
defaults:
  - override /problem: pde
  - override /method: path
  - override /system: augmented
  - override /krylov: minres
  - override /precond: schur

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:  # the meshes beyond nc = 5
    quick: "6"
    paper: 6,7,8
  finer: ${study.sizes.${study.size}}

krylov:
  max_iter: 400
precond:
  approximation: constant
  solver: cholesky

sweep:
  jobs:
    - problem.beta=1e-4 problem.upper=20 problem.nc=5,${study.finer} stop=residual stop.tol=1e-8
    - problem.beta=1e-5 problem.upper=80 problem.nc=5,${study.finer} stop=residual stop.tol=1e-8
    - problem.beta=1e-6 problem.upper=300 problem.nc=5,${study.finer} stop=residual stop.tol=1e-8
    - problem.beta=1e-4 problem.upper=20 problem.nc=5,${study.finer} stop=ipminres stop.tol=1e-8 stop.eps=1e-3 stop.itstart=15
    - problem.beta=1e-5 problem.upper=80 problem.nc=5,${study.finer} stop=ipminres stop.tol=1e-8 stop.eps=1e-3 stop.itstart=15
    - problem.beta=1e-6 problem.upper=300 problem.nc=5 stop=ipminres stop.tol=1e-8 stop.eps=1e-4 stop.itstart=20
    - problem.beta=1e-6 problem.upper=300 problem.nc=${study.finer} stop=ipminres stop.tol=1e-8 stop.eps=1e-4 stop.itstart=15
