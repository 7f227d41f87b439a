# Counts y with the mean z = <a, x>, as in emission tomography: y log(y/z) − y + z.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_
  - override /constraint@_global_.constraint: orthant
  - override /mirror@_global_.mirror: burg

_target_: mdrun.Poisson
link: identity # log is Poisson regression: the mean is exp(z), and the loss exp(z) − y z.
samples: 1000 # Rows to generate, without data.
