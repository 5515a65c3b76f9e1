_target_: problems.tv.TotalVariation
q: null  # the width in pixels of the Shepp-Logan phantom; null is 64
image: null  # the file of your own image, in the phantom's place
fraction: 0.25  # the fraction of the DCT coefficients that is measured
transform: gradient  # isotropic total variation; or frame, the details of the undecimated Haar transform
tau: null  # weight of the 1-norm; null is 1e-3 times the range of the image
noise: 0.0  # standard deviation of the noise in each coefficient, relative to the range of the image

prefer:
  method: [pdncg]
