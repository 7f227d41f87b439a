# @package _global_
# The cost 4/T² on [−1, 1], which the momentum just fails to cross.
defaults:
  - override /problem: worst_case
  - override /constraint: box
  - override /mirror: euclidean
  - override /method: accelerated

problem:
  theorem: accelerated
eta: 1
