# @package _global_
# The cost 1/(2T) on [−1, 1]. Half the bound is the true worst case.
defaults:
  - override /problem: worst_case
  - override /constraint: box
  - override /mirror: euclidean
  - override /schedule: smooth

problem:
  theorem: smooth_euclidean
eta: 1
