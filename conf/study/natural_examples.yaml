# @package _global_
# Rees, Figures 1.1, 2.2, 2.3 and 4.1: a perturbed factorization, fixed tolerances, and the Schur complement's spectrum.
# His claim: the outer method converges as long as the error, in the natural norm, stays below √μ.
defaults:
  - override /problem: file
  - override /method: path

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds netlib/; by default, what PIPELINE_DATA names
  size: quick  # quick, or paper: this study is so small that they are the same
  sizes: {quick: adlittle, paper: adlittle}
  model: ${study.sizes.${study.size}}
  options: {precond: {ichol: {drop: 1.0e-2}, schur: {solver: ichol, drop: 1.0e-2}}}  # really incomplete
  exact: system.primal_regularization=0 system.dual_regularization=0
  raw: presolve=false scaling=false
  cg: krylov=cg system=normal ${study.exact} precond=ichol stop=residual
  minres: krylov=minres system=augmented ${study.exact} precond=schur stop=residual
  guesses:  # what the paper leaves open, and the values that are tried beside ours; null tries none
    the incomplete factorization:
      drop 0.1: study.options.precond.ichol.drop=0.1 study.options.precond.schur.drop=0.1
      drop 1e-4: study.options.precond.ichol.drop=1e-4 study.options.precond.schur.drop=1e-4
    presolve and scaling:
      neither: presolve=false scaling=false
      both: presolve=true scaling=true

problem:
  path: ${study.data}/netlib/${study.model}.mps.gz
tol: 1.0e-6
max_iter: 50

sweep:
  jobs:
    - krylov=direct,perturbed system=augmented ${study.exact} ${study.raw}
    - ${study.cg} stop.tol=1e-1,1e-3,1e-5 diagnostics.error=true
    - ${study.minres} stop.tol=1e-4,1e-6,1e-8,1e-10 diagnostics.error=true
    - study.model=standata ${study.cg} ${study.raw} stop.tol=1e-12 diagnostics.spectrum=true
