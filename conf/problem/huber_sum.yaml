# A smooth function with a known minimiser, as `mdrun stress stress.functions=smooth` saves it.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - _self_

_target_: mdrun.HuberSum
data: null # Its instance.csv.
smoothness: 0.0 # The L that a method is told, unless the rows need a larger one.
