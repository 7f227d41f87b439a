# @package _global_
# The config of `mdrun prove`: that of a run, with hypotheses in place of its problem.
defaults:
  - /config@_global_
  - _self_
  - /penalty@_global_.penalty: null # Or Hydra would look for a typed one in this folder.
  - override /problem@_global_.problem: null

dim: 2
steps: 10

prove:
  functions: lipschitz # Convex, with subgradients within G. Offline also smooth or relative, with L.
  G: 1.0 # In the mirror map's dual norm.
  L: 1.0
  mu: 0.0 # Strong convexity, for smooth functions with mirror=euclidean.
