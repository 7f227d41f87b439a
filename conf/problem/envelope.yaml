# The smooth worst case that `mdrun prove` saves: the convex envelope of some parabolas.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.Envelope
smoothness: 1.0 # L, the curvature of each parabola.
