# Rebalancing a portfolio, online: −log <a, x> for the price ratios a.
defaults:
  - /keys/objective@_here_
  - /keys/table@_here_
  - _self_

_target_: mdrun.Portfolio
prices: false # true if the rows are prices, and not their ratios.
returns: false # fraction or percent if the rows are returns.
samples: 1000 # Rows to generate, without data.
