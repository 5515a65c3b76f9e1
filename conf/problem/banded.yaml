_target_: problems.banded.Banded
n: 10000  # variables
k: 100  # equality rows
split: false  # write each equality as two inequalities, the authors' form, which system=condensed needs
prefer:
  precond: [band]
