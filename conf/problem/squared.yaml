# Least squares: (<a, x> − y)²/2.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.Squared
samples: 1000 # Rows to generate, without data.
