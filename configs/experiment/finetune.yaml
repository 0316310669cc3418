# @package _global_
defaults:
  - override /data: cohort

init_from: tasnet
# Take the network's settings from init_from, which may be older than today's defaults.
keep_network: true

artifact:
  recipe:
    real_share: 0.4

model:
  optimizer:
    lr: 0.0007

trainer:
  max_epochs: 10
