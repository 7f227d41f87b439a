# @package _global_
# The losses change ever more slowly, but the lead keeps changing hands. Hedge is a round late for
# each change, and pays for it. With the same step, the optimistic method's regret stays under a
# constant, t × bound_observed. It is even a round early for each change, and so falls below 0.
defaults:
  - override /problem: linear

problem:
  adversary: drifting
dim: 3
steps: 1000000
checkpoints: 200
eta: 1.0

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: mirror_descent,optimistic
