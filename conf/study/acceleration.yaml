# @package _global_
# What momentum, a line search and restarts each save, on the way to a certified 1e-5.
defaults:
  - override /problem: logistic
  - override /mirror: euclidean

problem:
  data: sklearn:breast_cancer
  standardize: true
constraint:
  radius: 10.0
steps: 50000
tol: 1e-5
checkpoints: 80

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: mirror_descent,accelerated
      method.restart: false,true
      schedule: smooth,backtracking
