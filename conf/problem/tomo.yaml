_target_: problems.tomo.problem.Tomography
# A file may be npy, npz, mat, TIFF, PNG or text. Name one array among several as scan.mat:angles.
q: null  # pixels a side; null is 64, or what your sinograms or phantom imply
angles: 65  # how many, equally spaced in [0, 180); or a list or a file of degrees
attenuation: [[1.491, 8.561], [0.456, 12.32]]  # the constants, as a list or a file; rows are energies (30, 50 kV), columns materials (PVC, iodine)
rho: 150.0  # weight of the Tikhonov term
eta: 120.0  # weight of the inner products that keep the materials apart; at most rho
phantom: null  # the truth: shepp_logan, discs, bars or a file; null is shepp_logan, or unknown with your sinograms
noise: null  # deviation of simulated noise, relative to the largest measurement; null is 0.01
oversample: 1  # simulate the data on a grid this many times finer
sinograms: null  # your measurements: a file of shape (energies, bins, angles), or a list of one file an energy

prefer:
  system: [condensed]
  krylov: [cg]
