# @package _global_
# Our defaults against HiGHS's three solvers for large problems, Clarabel and SCS. IPX and hipdlp skip the QPs.
defaults:
  - override /problem: file

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds large/; by default, what PIPELINE_DATA names
  size: quick  # quick for one LP, or full, which takes an hour
  sizes: {quick: large/seymour*, full: large}

problem:
  relax: true
tol: 1.0e-6
time_limit: 60

hydra:
  sweeper:
    params:
      problem.path: "'${study.data}/${study.sizes.${study.size}}'"

sweep:
  jobs:
    - peer=none,clarabel,scs
    - peer=highs peer.method=ipx,hipo,hipdlp
