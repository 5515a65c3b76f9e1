_target_: problems.mri.MRI
q: null  # the width in pixels of the Shepp-Logan phantom, which is given a smooth phase; null is 128
image: null  # the file of your own image, real or complex, in the phantom's place
fraction: 0.3  # the fraction of the Fourier coefficients that is measured
noise: 0.001  # standard deviation of the complex noise in each, relative to the largest pixel
tau: null  # weight of the 1-norm of the Haar coefficients; null is 1e-3 times the smallest value that makes them zero
sigma: null  # in place of tau: a bound on the norm of the residual, which makes it basis pursuit
