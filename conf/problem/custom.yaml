# Your own convex function, which returns a value and a subgradient, or a subclass of mdrun.Problem.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - _self_

_target_: mdrun.Custom
function: null # my_file.py:loss. The file is run. Further keys go to the function or constructor.
smoothness: null # L, in the mirror map's norm, for schedule=smooth and method=accelerated.
