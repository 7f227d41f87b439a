# @package _global_
# Losses orthogonal to the play and to their own sum, on the unit ball.
defaults:
  - override /problem: worst_case
  - override /constraint: l2_ball
  - override /mirror: euclidean

problem:
  theorem: online_euclidean
dim: 3
mode: online
