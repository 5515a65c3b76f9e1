_target_: problems.files.File
path: ???  # MPS, QPS, LP, .mat or .npz, plain or gzipped
inequalities: false  # turn each row Ax = b into Ax >= b
relax: false  # treat integer variables as continuous, instead of refusing the file
