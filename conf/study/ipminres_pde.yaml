# @package _global_
# Zanetti and Gondzio, Table 5, with the options of their Table 4: IPMINRES against MINRES on Poisson control.
# Their claim: stopping MINRES when μ stagnates saves 47 to 68 % of its iterations.
defaults:
  - override /problem: pde
  - override /method: path
  - override /system: augmented
  - override /krylov: minres
  - override /precond: schur

study:
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:  # the meshes
    quick: "5"
    moderate: 5,6
    paper: 5,6,7,8
  baseline: stop=residual stop.tol=1e-8
  rule: stop=ipminres stop.tol=1e-8 stop.indicators=[mu] stop.guard=false,true
  itstart: {nc5: 20}  # with beta = 1e-6; on the other meshes it is 15
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    the bounds:
      −1e4 ≤ u ≤ 1e4: problem.lower=-1e4 problem.upper=1e4
      −300 ≤ u ≤ 1000: problem.lower=-300 problem.upper=1000
      −100 ≤ u ≤ 300: problem.lower=-100 problem.upper=300
      −30 ≤ u ≤ 100: problem.lower=-30 problem.upper=100 study.sizes.moderate='5,6,7,8'
      −3 ≤ u ≤ 100: problem.lower=-3 problem.upper=100
    the target:
      constant 0.1: problem.target=0.1
      constant 1: problem.target=1

krylov:
  max_iter: 400
precond:
  approximation: constant
  solver: spectral

hydra:
  sweeper:
    params:
      problem.nc: ${study.sizes.${study.size}}

sweep:
  jobs:
    - problem.beta=1e-4 problem.upper=20 ${study.baseline}
    - problem.beta=1e-5 problem.upper=80 ${study.baseline}
    - problem.beta=1e-6 problem.upper=300 ${study.baseline}
    - problem.beta=1e-4 problem.upper=20 ${study.rule} stop.eps=1e-3 stop.itstart=15
    - problem.beta=1e-5 problem.upper=80 ${study.rule} stop.eps=1e-3 stop.itstart=15
    - problem.beta=1e-6 problem.upper=300 ${study.rule} stop.eps=1e-4 stop.itstart=\${oc.select:study.itstart.nc\${problem.nc},15}
