defaults:
  - submitit_local
  - _self_

_target_: pipeline.sweeps.cluster.SlurmLauncher
partition: null
account: null
qos: null
comment: null
constraint: null
exclude: null
gres: null
cpus_per_gpu: null
gpus_per_task: null
mem_per_gpu: null
mem_per_cpu: null
signal_delay_s: 120  # a job is ended this long before timeout_min
max_num_timeout: 0  # how often a job that timed out starts again
array_parallelism: 256  # jobs at a time
setup: null  # shell commands to run before the job
additional_parameters: {}  # further options of sbatch
