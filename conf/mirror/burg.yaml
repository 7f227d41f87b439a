# −Σ log x: for a function that is smooth relative to it, such as problem=design.
defaults:
  - _self_
  - override /schedule@_global_.schedule: smooth

_target_: mdrun.Burg
