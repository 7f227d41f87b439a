# @package _global_
# The cost 5.421/T for all experts but one.
defaults:
  - override /problem: worst_case
  - override /constraint: simplex
  - override /mirror: entropy
  - override /schedule: smooth

problem:
  theorem: smooth_entropy
dim: 1000
eta: 1
