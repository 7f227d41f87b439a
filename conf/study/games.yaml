# @package _global_
# Both players of a game like rock, paper, scissors learn by multiplicative weights.
# The plain ones circle outwards from the equilibrium, and the optimistic ones spiral into it.
defaults:
  - override /problem: game
  - override /method: custom

dim: 3
seed: 1883 # Its equilibrium lies well inside both simplices.
start: [0.5, 0.25, 0.25]
eta: 0.5
steps: 400
checkpoints: 200
path: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method.function: mdrun.maths.players:PlainWeights,mdrun.maths.players:OptimisticWeights
