# Multiplicative weights that follow a best expert who changes.
defaults:
  - _self_
  - override /constraint@_global_.constraint: simplex

_target_: mdrun.FixedShare
switches: 1 # How often the comparator of gap_tracking may change its expert.
share: auto # The weight that goes back to all each round, at most 0.5. auto is switches/(T − 1).
