# The quickest way to a sparse model: a smooth loss with problem.lasso, solved on a few columns.
defaults:
  - _self_
  - override /constraint@_global_.constraint: unconstrained
  - override /mirror@_global_.mirror: euclidean

_target_: mdrun.WorkingSet
