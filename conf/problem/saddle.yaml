# min over x of max over y of your own f, which is convex in x and concave in y.
defaults:
  - /keys/opponent@_global_.opponent
  - _self_

_target_: mdrun.Saddle
function: null # my_file.py:f, which returns f(x, y) and its two gradients. Further keys go to it.
lipschitz: null # G, a bound on (∂x, −∂y) in the dual norm of the two maps together.
smoothness: null # L, which bounds its change, for method=mirror_prox with a fixed step.
