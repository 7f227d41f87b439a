# @package _global_
# Gradients of ±1 in turn, with a ridge of 1 on the whole line.
defaults:
  - override /problem: worst_case
  - override /constraint: unconstrained
  - override /mirror: euclidean
  - override /schedule: strongly_convex

problem:
  theorem: strongly_convex
dim: 1
mode: online
