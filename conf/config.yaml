defaults:
  - _self_
  - problem: pde
  # Those left null follow from the problem and from what was named: see `prefer`.
  - method: null
  - system: null
  - krylov: null
  - precond: null
  - stop: null
  - peer: null  # another solver, in place of ours
  - study: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

tol: 1.0e-8  # a solve is optimal once the relative residuals and gap of the original problem are within this
max_iter: null  # outer iterations, at most; null is 200, or 3,000 for an NLP, or a peer's own limit
time_limit: null  # seconds of solving; null is no limit
termination: relative  # relative tests tol alone; paper also stops at Zanetti and Gondzio's test (6), with its absolute mu <= tol; complementarity also stops at mu <= tol (1 + |objective|)
nonconvex: false  # true accepts an indefinite Q, corrects the inertia, and ends at a verified local minimum
accelerate: null  # true tries other methods before the interior point method: first-order steps and a working set on a lasso, projected gradient steps on reduced PDE control, method=halpern on a large LP or diagonal QP, and sifting on a very wide LP; null is true if no component was named
sifting: null  # true solves an LP on a growing working set of its columns, and false never; null tries it on a very wide LP if accelerate is true, and gives up if it costs too much
crossover: false  # true turns an LP's optimum into a vertex, and gives its basis
conflict: false  # true finds an irreducible infeasible subset (IIS) of the rows of an infeasible problem
presolve: null  # true or false; null is true if the matrices are explicit and the preconditioner does not use the problem's structure
scaling: null  # Ruiz equilibration: true, false, or null as for presolve
polish: null  # true always ends with a solve on the active set, and false never; null does so for a lasso, and for a direct solve that is small or has failed
seed: 0  # the random seed of generated data and randomized preconditioners
threads: null  # the threads of one solve; null is every core that the job may use, but at most OMP_NUM_THREADS

prefer:  # The order in which choices are tried for a group that was not named. The preferences of the method and the problem come first.
  method: [mehrotra, pdncg]  # outer methods
  krylov: [auto, cg, minres, ppcg, sqmr, gmres, direct]  # inner solvers
  system: [augmented, normal, condensed]  # Newton systems
  precond: [coarse, block, constraint, schur, ichol, jacobi, probe, none]  # preconditioners
  stop: [auto, residual]  # inner stopping rules

diagnostics:  # Measurements of the inner solves. They are left out of the times and counts, and saved in the run folder's diagnostics/.
  indicators: false  # infeasibilities, mu and step lengths at every inner iteration
  solves: false  # each inner solve's iterations and final residual
  error: false  # each direction's error in the natural norm, compared with sqrt(mu); factorizes the system
  ritz: false  # Ritz values of the preconditioned matrix
  spectrum: false  # the absolute values of all eigenvalues, with and without the preconditioner; up to 3,000 unknowns
  dump: false  # the Newton system, its right-hand sides and their solutions, as Matrix Market
  iterations: null  # the outer iterations to record, such as 5 or [10,20]; null is all, and 0 the starting point
  ritz_steps: null  # the Arnoldi steps for the Ritz values; null is 30

tracking:  # Where runs are logged in MLflow.
  enabled: true  # false writes the run folder alone
  uri: null  # a database or a server; null is MLFLOW_TRACKING_URI, or else sqlite:///outputs/mlflow.db
  experiment: null  # it is created if it is new; null is that of mlflow.set_experiment or MLFLOW_EXPERIMENT_NAME, or else pipeline
  run_name: null  # null names a run by its overrides. In a sweep it names the parent, or the jobs if it differs among them
  tags: {}  # your own, as in tracking.tags.paper=draft
  artifacts: null  # the folder or URI for a new experiment's files; null is mlartifacts/ beside a SQLite store, a server's own choice, or else ~/.local/share/pipeline/mlartifacts

pictures: true  # false draws no pictures, which take longer than a small solve
resume: false  # with -m: run only the jobs that have no finished result
sweep:  # They apply with -m.
  jobs: []  # a list of jobs in place of one grid: lines of overrides, each combined with the rest of the command
  repeats: 1  # runs of each job, for the spread of its timings; every job runs once before any is repeated
  timeout: null  # seconds after which a job is killed, building and compiling included; null kills only a solve that overruns time_limit by far
  memory: null  # GB of resident memory, sampled ten times a second, beyond which a job is killed; null is no limit
  minimize: null  # what a search minimizes: solve_seconds (if null), outer_iterations, inner_iterations, operator_products or preconditioner_applications

hydra:  # Hydra's own keys apply, except job.chdir and verbose, which are refused.
  job:
    name: pipeline
    chdir: false
  run:
    dir: outputs/runs/${now:%Y-%m-%d_%H-%M-%S_%f}  # the folder of a single run
  sweep:
    dir: outputs/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}  # the folder of a sweep
    subdir: ${hydra.job.num}  # the folder of each job within the sweep's, such as ${hydra.job.override_dirname}
