# A step size for each coordinate, for badly scaled or sparse features.
defaults:
  - _self_
  - override /constraint@_global_.constraint: box
  - override /mirror@_global_.mirror: euclidean

_target_: mdrun.AdaGrad
