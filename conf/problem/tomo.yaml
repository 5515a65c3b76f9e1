_target_: problems.tomo.problem.Tomography
# A file may be npy, npz, mat, TIFF, PNG or text. Name one array among several as scan.mat:angles.
q: null  # the image's width in pixels; null is 64, or what your sinograms, matrix or phantom imply
angles: 65  # how many, equally spaced in [0, 180), or in [0, 360) for a fan beam; or a list or a file of degrees
attenuation: [[1.491, 8.561], [0.456, 12.32]]  # the constants, as a list or a file; rows are energies (30, 50 kV), columns materials (PVC, iodine)
rho: 150.0  # weight of the Tikhonov term
eta: 120.0  # weight of the inner products that keep the materials apart; at most rho
tv: 0.0  # weight of the isotropic total variation of each material; with rho=0 and eta=0 it is the only regularizer
phantom: null  # the truth: shepp_logan, discs, bars or a file; null is shepp_logan, or unknown with your sinograms
noise: null  # standard deviation of simulated noise, relative to the largest measurement; null is 0.01
oversample: 1  # simulate the data on a grid this many times finer
sinograms: null  # your measurements: a file of shape (energies, bins, angles), or a list with one file per energy
source_to_axis: null  # from the source to the axis of rotation, for a fan beam; null is a parallel beam. Give all lengths in one unit
source_to_detector: null  # from the source to the flat detector, for a fan beam
bin_size: null  # the width of a bin on the detector, for a fan beam
pixel_size: null  # the side of a pixel, for a fan beam; null makes the image as wide as the fan is at the axis, or a pixel as wide as a bin is there if bins is unknown
bins: null  # the number of bins of a fan beam's detector; null is those of your sinograms, or enough to span the image's diagonal
detector_offset: 0.0  # how far a fan beam's detector is moved along itself, towards its last bin, from being centred on the axis
clockwise: false  # whether a fan beam's source goes clockwise round the picture as the angle grows
matrix: null  # your own system matrix in place of a geometry: a file, with a row per ray and a column per pixel
order: null  # the order in which that matrix numbers pixels and rays: C, row by row, or F, column by column; null is F for a .mat file and otherwise C

prefer:
  system: [condensed]
  krylov: [cg]
