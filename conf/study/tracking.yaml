# @package _global_
# Five experts lead in turn. Fixed share follows them, and methods for one best expert cannot.
defaults:
  - override /problem: linear

problem:
  adversary: shifting
dim: 10
steps: 10000
checkpoints: 200

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: mirror_descent,adahedge,fixed_share
      method.switches: 4
