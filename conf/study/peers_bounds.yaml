# @package _global_
# Our defaults against L-BFGS-B where there are bounds alone: PDE control with the state eliminated, and tomography.
study:
  size: quick  # quick, or full for up to 65,025 controls and 256 x 256 pixels
  sizes:
    quick: {nc: "5,6", q: "16"}
    full: {nc: "7,8", q: "128,256"}

time_limit: 120

sweep:
  jobs:
    - problem=pde problem.reduced=true problem.nc=${study.sizes.${study.size}.nc} peer=none,lbfgsb
    - problem=tomo problem.q=${study.sizes.${study.size}.q} peer=none,lbfgsb
