# @package _global_
# The config of `mdrun stress`: that of a run, with assumptions in place of its problem.
defaults:
  - /config@_global_
  - _self_
  - /penalty@_global_.penalty: null # Or Hydra would look for a typed one in this folder.
  - override /problem@_global_.problem: null

dim: 2
steps: 100

stress:
  functions: lipschitz # Convex, with subgradients within G. Offline also smooth, which takes L.
  G: 1.0 # In the mirror map's dual norm.
  L: 1.0
  budget: 2000000 # Steps of the method that the search may spend.
