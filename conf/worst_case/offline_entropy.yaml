# @package _global_
# |x_1 − x_2 + 1e-9| plus all the other weights, on the simplex.
defaults:
  - override /problem: worst_case
  - override /constraint: simplex
  - override /mirror: entropy

problem:
  theorem: offline_entropy
dim: 1000
