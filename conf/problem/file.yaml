_target_: problems.files.File
path: ???  # the model: MPS, QPS, LP, .mat or .npz, plain or compressed. sample:bakery.mps comes with the package. With -m, also a folder or a pattern
inequalities: false  # turn each row Ax = b into Ax >= b
relax: false  # treat integer variables as continuous, instead of refusing the file
rhs: null  # the name of the RHS set to read, if an MPS file has several; null is the first
ranges: null  # likewise for RANGES
bounds: null  # likewise for BOUNDS
