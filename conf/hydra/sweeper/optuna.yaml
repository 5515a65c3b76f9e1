defaults:
  - sampler: tpe
  - _self_

_target_: pipeline.sweeps.search.OptunaSweeper
n_trials: 20
n_jobs: 2  # trials that are proposed at a time
params: null
custom_search_space: null  # a function of the config and Optuna's trial
study_name: null

# The other keys of Hydra's Optuna plugin.
direction: minimize
storage: null
search_space: null
max_failure_rate: 0.0
