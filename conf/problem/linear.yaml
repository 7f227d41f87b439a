# Linear losses <a, x>: a table of expert losses, a seeded cost or an adversary.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - _self_

_target_: mdrun.Linear
# random, one_good, switch, shifting, drifting, adaptive, orthogonal, or your own my_file.py:NAME.
# Naming one implies mode=online. Online and without data, null is random.
adversary: null
