# @package _global_
# The rates 1/√T, log T / T, 1/T and 1/T², in the gaps themselves.
# On any one instance a gap may fall faster, so each horizon gets the instance that is made for it.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      worst_case: offline_euclidean,strongly_convex,smooth_euclidean,accelerated
      steps: 100,1000,10000,100000
