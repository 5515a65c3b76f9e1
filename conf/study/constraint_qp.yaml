# @package _global_
# D'Apuzzo, De Simone and di Serafino, Tables 2 to 4: a factorization against exact and reused constraint preconditioners.
# Their claim: inexact directions cost no outer iterations, even if the preconditioner is reused to save factorizations.
defaults:
  - override /problem: file
  - override /method: potential
  - override /system: augmented

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds maros_meszaros/; by default, what PIPELINE_DATA names
  size: quick  # quick, or paper for the sizes of the paper
  sizes:
    quick: {cvxqp: S, qpband: 5000}
    paper: {cvxqp: L, qpband: 50000}
  chosen: ${study.sizes.${study.size}}
  # Each job resolves the folder for itself, so its name may hold any character.
  folder: \${study.data}/maros_meszaros
  cvxqp: >-
    ${study.folder}/CVXQP1_${study.chosen.cvxqp}.mat,
    ${study.folder}/CVXQP2_${study.chosen.cvxqp}.mat,
    ${study.folder}/CVXQP3_${study.chosen.cvxqp}.mat
  files: problem.path=${study.folder}/AUG3DCQP.mat,${study.cvxqp},${study.folder}/GOULDQP3.mat,${study.folder}/LISWET5.mat
  qpband: problem=qpband problem.n=${study.chosen.qpband}
  modified: problem.path=${study.cvxqp} problem.inequalities=true
  exact: krylov=ppcg precond=constraint stop=prqp
  reused: krylov=sqmr precond=constraint precond.reuse=true stop=prqp

max_iter: 80

sweep:
  jobs:
    - ${study.files} krylov=direct
    - ${study.qpband} krylov=direct
    - ${study.modified} krylov=direct
    - ${study.files} ${study.exact}
    - ${study.qpband} ${study.exact}
    - ${study.modified} ${study.exact}
    - ${study.files} ${study.reused}
    - ${study.qpband} ${study.reused}
    - ${study.modified} ${study.reused}
