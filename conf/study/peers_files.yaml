# @package _global_
# Our defaults against HiGHS, Clarabel and PIQP, on Netlib's LPs or on Maros and Mészáros's QPs.
defaults:
  - override /problem: file

study:
  data: ${oc.env:PIPELINE_DATA,null}  # the folder that holds the test sets; by default, what PIPELINE_DATA names
  size: quick  # quick for a few LPs, or the whole of netlib or of maros_meszaros
  sizes: {quick: netlib/a*, netlib: netlib, maros_meszaros: maros_meszaros}

time_limit: 30

sweep:
  jobs:
    - problem.path='${study.data}/${study.sizes.${study.size}}' peer=none,highs,clarabel,piqp
