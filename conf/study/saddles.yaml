# @package _global_
# Plain, optimistic and extragradient steps of one length on the saddle problem f = <x, y>.
# The mean nears the saddle point under all three, but the plain last point circles for ever.
defaults:
  - override /problem: saddle
  - override /constraint: l2_ball
  - override /mirror: euclidean

problem:
  function: mdrun.maths.players:inner_product
  lipschitz: 1.4143 # √2, rounded up.
  smoothness: 1.0
opponent:
  constraint: l2_ball
  mirror: euclidean
dim: 2
start: [0.5, 0.0]
eta: 0.2
steps: 500
checkpoints: 200

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: mirror_descent,optimistic,mirror_prox
