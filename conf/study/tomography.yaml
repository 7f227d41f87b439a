# @package _global_
# Counts from dim sources, in three geometries, with and without acceleration.
defaults:
  - override /problem: poisson
  - override /schedule: backtracking

problem:
  samples: 300
dim: 200
steps: 2000

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mirror: burg,entropy,euclidean
      method: mirror_descent,accelerated
