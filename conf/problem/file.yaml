_target_: problems.files.File
path: ???  # the model: MPS, QPS, LP, .mat or .npz, plain or gzipped. With -m, also a folder or a pattern
inequalities: false  # turn each row Ax = b into Ax >= b
relax: false  # treat integer variables as continuous, instead of refusing the file
