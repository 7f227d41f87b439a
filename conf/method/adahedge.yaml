# Multiplicative weights with no parameter, for experts and forecasts at any scale.
defaults:
  - _self_
  - override /constraint@_global_.constraint: simplex

_target_: mdrun.AdaHedge
