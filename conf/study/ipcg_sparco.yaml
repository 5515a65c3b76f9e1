# @package _global_
# Zanetti and Gondzio, Table 3: IPCG against CG on compressed sensing.
# Their claim: stopping CG when μ stagnates saves 19 to 93 % of its iterations, even against a tolerance of 1e-2.
defaults:
  - override /problem: sparco
  - override /method: matrixfree
  - override /system: condensed
  - override /krylov: cg
  - override /precond: block

study:
  size: quick  # quick, or paper for the sizes of the paper
  sizes:  # the problems that the paper runs with eps = 1e-2, and with 1e-3
    quick: {loose: "9,10", tight: "903"}
    paper: {loose: "6,9,10,401,403,601,602,603,702", tight: "402,701,903"}
  ids: ${study.sizes.${study.size}}
  options: {precond: {block: {diagonal: rip}}}  # the paper's constant
  baseline: stop=residual stop.tol=1e-2
  rule: stop=ipcg stop.tol=1e-2 stop.indicators=[mu] stop.guard=false,true
  loose: ${study.rule} stop.eps=1e-2 stop.itstart=5
  tight: ${study.rule} stop.eps=1e-3 stop.itstart=5
  late: ${study.rule} stop.eps=1e-3 stop.itstart=20

problem:
  tau: 1.0e-3
krylov:
  max_iter: 200
tol: 1.0e-6
termination: complementarity
max_iter: 100

sweep:
  jobs:
    - problem.id=${study.ids.loose},11,${study.ids.tight} ${study.baseline}
    - problem.id=${study.ids.loose} ${study.loose}
    - problem.id=11 ${study.late}
    - problem.id=${study.ids.tight} ${study.tight}
    # The small problems again, to a verified optimum.
    - termination=relative problem.id=9,10,11,903 ${study.baseline}
    - termination=relative problem.id=9,10 ${study.loose}
    - termination=relative problem.id=11 ${study.late}
    - termination=relative problem.id=903 ${study.tight}
