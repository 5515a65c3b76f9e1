# @package _global_
# Zanetti and Gondzio, Table 3: IPCG against CG on compressed sensing.
# Their claim: stopping CG when μ stagnates saves 19 to 93 % of its iterations, even against a tolerance of 1e-2.
defaults:
  - override /problem: sparco

study:
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:  # the problems that the paper runs with eps = 1e-2, those with 1e-3, and the jobs for the large ones' optima
    quick: {loose: "9,10", tight: "903", optima: []}
    moderate: ${.quick}
    paper:
      loose: 6,9,10,401,403,601,602,603,702
      tight: 402,701,903
      optima:
        - problem.id=401,402,403,603,701,702 ${study.optimum}
        - problem.id=6,601,602 ${study.optimum} problem.explicit=true krylov=direct
  ids: ${study.sizes.${study.size}}
  optimum: tol=1e-3  # a tenth of the excess that the claims allow
  method: matrixfree
  tol: 1.0e-6
  guard: false,true
  solver: method=${study.method} max_iter=100 system=condensed krylov=cg krylov.max_iter=200 precond=block
  options: {precond: {block: {diagonal: rip}}}  # the paper's constant
  as_published: ${study.solver} termination=complementarity tol=${study.tol}
  verified: ${study.solver} tol=1e-6
  baseline: stop=residual stop.tol=1e-2
  rule: stop=ipcg stop.tol=1e-2 stop.indicators=[mu]
  loose: ${study.rule} stop.eps=1e-2 stop.itstart=5
  tight: ${study.rule} stop.eps=1e-3 stop.itstart=5
  late: ${study.rule} stop.eps=1e-3 stop.itstart=20
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    τ:
      "0.01": problem.tau=0.01
      0.001 ‖Aᵀb‖∞: problem.tau=null
    the noise:
      20 dB: problem.snr=20
    the tolerance on μ:
      "1e-10": study.tol=1e-10
    the outer method:
      Mehrotra's: study.method=mehrotra
  once: ${study.ids.optima}  # lines of jobs that run with our own guesses alone

problem:
  tau: 1.0e-3

sweep:
  jobs:
    - problem.id=${study.ids.loose},11,${study.ids.tight} ${study.as_published} ${study.baseline}
    - problem.id=${study.ids.loose} ${study.as_published} ${study.loose} stop.guard=${study.guard}
    - problem.id=11 ${study.as_published} ${study.late} stop.guard=${study.guard}
    - problem.id=${study.ids.tight} ${study.as_published} ${study.tight} stop.guard=${study.guard}
    # The small problems again, to a verified optimum.
    - problem.id=9,10,11,903 ${study.verified} ${study.baseline}
    - problem.id=9,10 ${study.verified} ${study.loose} stop.guard=false,true
    - problem.id=11 ${study.verified} ${study.late} stop.guard=false,true
    - problem.id=903 ${study.verified} ${study.tight} stop.guard=false,true
