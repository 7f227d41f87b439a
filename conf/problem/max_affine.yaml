# The largest of 0 and the pieces <a, x − c> − y, for rows a with labels y of 0 or more.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.MaxAffine
center: null # The minimiser c, a point of the set. Data needs it. Without data, null is seeded.
