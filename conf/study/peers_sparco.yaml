# @package _global_
# Our defaults against FISTA and SPGL1 on compressed sensing. Each must prove the same duality gap.
defaults:
  - override /problem: sparco

study:
  size: quick  # quick, or full for all 18 problems
  sizes: {quick: "3,11,902", full: "2,3,5,6,7,9,10,11,401,402,403,601,602,603,701,702,902,903"}

tol: 1.0e-6
time_limit: 60

sweep:
  jobs:
    - problem.id=${study.sizes.${study.size}} peer=none,fista,spgl1
