# @package _global_
# The lecture's picture: iterates on the simplex over the level sets, with their Bregman balls.
# The maps differ in the shape of a ball, and so in how they near the edge.
defaults:
  - override /problem: squared
  - override /schedule: smooth

problem:
  samples: 4
dim: 3
seed: 11
start: [0.08, 0.08, 0.84]
steps: 40
path: true

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      mirror: euclidean,entropy,tsallis,burg
