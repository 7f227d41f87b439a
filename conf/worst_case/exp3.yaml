# @package _global_
# A bandit whose one good arm shows only in the last 30% of the rounds. Average over seeds.
defaults:
  - override /problem: worst_case
  - override /constraint: simplex
  - override /mirror: entropy

problem:
  theorem: exp3
dim: 10
mode: online
feedback: bandit
steps: 20000
