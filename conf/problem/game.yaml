# A zero-sum game: max <a, x> over the opponent's rows a of our losses.
defaults:
  - /keys/objective@_here_
  - /keys/lasso@_here_
  - /keys/table@_here_
  - _self_

_target_: mdrun.Game
