# @package _global_
# The last steps of tasnet-ref. scripts/reproduce_models.sh runs it, with the other layers frozen.
defaults:
  - override /model: tasnet-ref

data:
  recipe:
    absent_reference_share: 0.0
    detached_share: 0.3
  loading:
    steps_per_epoch: 450

model:
  optimizer:
    lr: 0.0015
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 1
