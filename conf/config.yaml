defaults:
  - _self_
  - problem: pde
  # Those left null follow from the problem and from what was named: see `prefer`.
  - method: null
  - system: null
  - krylov: null
  - precond: null
  - stop: null
  - study: null

tol: 1.0e-8  # on the relative residuals and gap of the original problem
max_iter: 200  # outer iterations
time_limit: null  # seconds of solving; null is no limit
termination: relative  # or `paper`: also stop at Zanetti and Gondzio's test (6), with its absolute mu <= tol
nonconvex: false  # true accepts an indefinite Q, controls the inertia, and ends at a checked local minimum
presolve: null  # null: wherever there are entries and the preconditioner uses no structure
scaling: null  # Ruiz equilibration; null as for presolve
seed: 0  # of generated data and randomized preconditioners
threads: null  # for BLAS, FFTs and compiled kernels; null is every core that the job may use

# The order in which choices are tried for a group that was not named. A problem's own `prefer` goes first.
prefer:
  method: [mehrotra, pdncg]
  krylov: [direct, cg, minres, ppcg, sqmr, gmres]
  system: [augmented, normal, condensed]
  precond: [block, constraint, schur, ichol, jacobi, none]
  stop: [auto, residual]

diagnostics:  # measured off the clock and the counts, and saved in the run folder's diagnostics/
  indicators: false  # infeasibilities, mu and step lengths at every inner iteration
  error: false  # each direction's error in the natural norm, beside sqrt(mu); factorizes the system
  ritz: false  # Ritz values of the preconditioned matrix
  dump: false  # the Newton system, its right-hand sides and their solutions, as Matrix Market
  iterations: null  # the outer iterations to watch, such as 5 or [10,20]; null is all, and 0 the starting point
  ritz_steps: null  # of Arnoldi's process; null is 30

tracking:
  enabled: true
  uri: null  # null: MLFLOW_TRACKING_URI, or else outputs/mlflow.db
  experiment: pipeline

resume: false  # with -m: run only the jobs that have no finished result
sweep:
  jobs: []  # where a grid will not do: lines of overrides, each crossed with the rest of the command
  repeats: 1  # runs of each job, for the spread of its timings
  timeout: null  # seconds after which a job is killed; null kills only a solve that overruns time_limit by far
  memory: null  # GB of resident memory beyond which a job is killed
  minimize: null  # what a search minimizes: solve_seconds (if null), inner_iterations, operator_products, ...

hydra:
  job:
    name: pipeline
    chdir: false
  run:
    dir: outputs/runs/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
