# @package _global_
# From the tasnet-ref of release 0.2.0 to today's. scripts/reproduce_models.sh gives init_from.
defaults:
  - override /model: tasnet-ref

data:
  loading:
    val_mixtures: 480

model:
  optimizer:
    lr: 0.0015
    weight_decay: 0.1
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 49
