# Absolute error |<a, x> − y| on data; without data, the distance ‖x − c‖₁.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.L1
center: sparse # c: sparse (a seeded point of the set), zero or a list.
