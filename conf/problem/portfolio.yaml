# −log <a, x>: a portfolio for the price ratios a, or offline a mixture for the likelihoods a.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - _self_

_target_: mdrun.Portfolio
prices: false # true if the rows are prices, and not their ratios.
returns: false # fraction or percent if the rows are returns.
fee: 0.0 # The cost of trading, as a share of the amount traded: 0.002 is 0.2%.
samples: 1000 # Rows to generate, without data.
