# null leaves an option to Optuna.
_target_: optuna.samplers.RandomSampler
seed: null
