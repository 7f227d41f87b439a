# @package _global_
# Two experts who win in turn until one pulls ahead at the end, and 98 who always lose.
defaults:
  - override /problem: worst_case
  - override /constraint: simplex
  - override /mirror: entropy

problem:
  theorem: online_entropy
dim: 100
mode: online
steps: 10000
