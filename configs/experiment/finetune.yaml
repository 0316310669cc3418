# @package _global_
defaults:
  - override /data: cohort

init_from: tasnet

artifact:
  recipe:
    real_share: 0.4

model:
  optimizer:
    lr: 0.0007

trainer:
  max_epochs: 10
