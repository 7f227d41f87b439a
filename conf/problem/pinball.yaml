# Quantile regression: max(q (y − z), (1 − q)(z − y)) for z = <a, x>.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - /keys/labelled@_here_
  - _self_

_target_: mdrun.Pinball
quantile: 0.5 # q. With 0.9, a tenth of the labels end up above the prediction.
samples: 1000 # Rows to generate, without data.
