# Multiplicative weights with no parameter, for experts and forecasts at any scale.
defaults:
  - _self_
  - override /constraint@_global_.constraint: simplex

_target_: mdrun.AdaHedge
switches: 0 # How often the best expert may change.
