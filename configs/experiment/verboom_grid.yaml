# @package _global_
# Verboom (2020), equations 4.61 and 4.62.
defaults:
  - override /model: verboom2020

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.network.basis: 300,400,500
      model.network.frame: 31,68,93
