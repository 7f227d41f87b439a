# @package _global_
# Each theorem on an instance that is made to reach its bound.
# EXP3's bound is one in expectation, so it needs a sweep of its own: worst_case=exp3 over seeds.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      worst_case: offline_euclidean,offline_entropy,online_euclidean,online_entropy,smooth_euclidean,smooth_entropy,accelerated,strongly_convex
