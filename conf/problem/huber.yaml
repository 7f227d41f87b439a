# Robust regression: r²/2 for a small error r = <a, x> − y, and linear for a large one.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.Huber
delta: 1.0 # The error at which the loss turns linear.
samples: 1000 # Rows to generate, without data.
