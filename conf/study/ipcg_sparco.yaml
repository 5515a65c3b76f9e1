# @package _global_
# Zanetti and Gondzio, Table 3: IPCG against CG on compressed sensing.
defaults:
  - override /problem: sparco
  - override /method: path
  - override /system: condensed
  - override /krylov: cg
  - override /precond: block

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:  # the problems that the paper runs with eps = 1e-2, and with 1e-3
    quick: {loose: "9,10", tight: "903"}
    paper: {loose: "6,9,10,401,403,601,602,603,702", tight: "402,701,903"}
  ids: ${study.sizes.${study.size}}

tol: 1.0e-6

sweep:
  jobs:
    - problem.id=${study.ids.loose},11,${study.ids.tight} stop=residual stop.tol=1e-2
    - problem.id=${study.ids.loose} stop=ipcg stop.tol=1e-2 stop.eps=1e-2 stop.itstart=5
    - problem.id=11 stop=ipcg stop.tol=1e-2 stop.eps=1e-3 stop.itstart=20
    - problem.id=${study.ids.tight} stop=ipcg stop.tol=1e-2 stop.eps=1e-3 stop.itstart=5
