# Your own convex function of x, or a subclass of mdrun.Problem.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - _self_

_target_: mdrun.Custom
function: null # my_file.py:loss, which returns a value and a subgradient. Further keys go to it.
smoothness: null # L, in the mirror map's norm, for schedule=smooth and method=accelerated.
