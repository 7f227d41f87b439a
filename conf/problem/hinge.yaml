# A support vector machine: max(0, 1 − y <a, x>).
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_
  - override /constraint@_global_.constraint: l1_ball

_target_: mdrun.Hinge
samples: 1000 # Rows to generate, without data.
positive: null # The class that becomes +1. null takes the greater of two.
