# @package _global_
# Five experts lead in turn. Fixed share and AdaHedge follow them when told of four switches.
# With none they compete with one best expert, as Hedge does, and cannot.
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
      method.switches: 0,4
