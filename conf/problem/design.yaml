# D-optimal design: −log det Σ x_i a_i a_iᵀ, with a weight for each row a_i.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - _self_
  - override /mirror@_global_.mirror: burg

_target_: mdrun.Design
