# Your own convex loss of scores and labels, on rows as for squared.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.CustomLoss
function: null # my_file.py:loss, of (z, y). The file is run. Further keys go to the function.
steepest: null # A bound on the absolute slope in z, which gives G.
curvature: null # A bound on the second derivative in z, which gives L.
samples: 1000 # Rows to generate, without data.
