# @package _global_
# |x − 0.999999| on [−1, 1]: the run walks there, and then bounces off the edge.
defaults:
  - override /problem: worst_case
  - override /constraint: box
  - override /mirror: euclidean

problem:
  theorem: offline_euclidean
