# @package _global_
# D'Apuzzo, De Simone and di Serafino, Tables 2 to 4: a factorization against exact and reused constraint preconditioners.
# Their claim: inexact directions cost no outer iterations, even if the preconditioner is reused to save factorizations.
defaults:
  - override /problem: file
  - override /method: potential
  - override /system: augmented

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds maros_meszaros/; by default, what PIPELINE_DATA names
  size: quick  # quick, moderate, or paper for the sizes of the paper
  sizes:
    quick:
      cvxqp: ${study.folder}/CVXQP1_S.mat,${study.folder}/CVXQP2_S.mat,${study.folder}/CVXQP3_S.mat
      qpband: 5000
    moderate:
      cvxqp: ${study.folder}/CVXQP2_L.mat
      qpband: 50000
    paper:
      cvxqp: ${study.folder}/CVXQP1_L.mat,${study.folder}/CVXQP2_L.mat,${study.folder}/CVXQP3_L.mat
      qpband: 50000
  chosen: ${study.sizes.${study.size}}
  # Each job resolves the folder for itself, so its name may hold any character.
  folder: \${study.data}/maros_meszaros
  cvxqp: ${study.chosen.cvxqp}
  files: problem.path=${study.folder}/AUG3DCQP.mat,${study.cvxqp},${study.folder}/GOULDQP3.mat,${study.folder}/LISWET5.mat
  qpband: problem=qpband problem.n=${study.chosen.qpband}
  modified: problem.path=${study.cvxqp} problem.inequalities=true
  exact: krylov=ppcg precond=constraint stop=prqp
  reused: krylov=sqmr precond=constraint precond.reuse=true stop=prqp
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    presolve and scaling:
      neither: presolve=false scaling=false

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
