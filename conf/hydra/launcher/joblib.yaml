_target_: pipeline.sweeps.launchers.JoblibLauncher
n_jobs: -1  # jobs at a time; -1 is one for each core
verbose: 0

# The other keys of Hydra's joblib plugin. Jobs always run in processes of their own, and are sent no arrays.
backend: null
prefer: processes
require: null
timeout: null
batch_size: auto
pre_dispatch: 2*n_jobs
temp_folder: null
max_nbytes: null
mmap_mode: r
