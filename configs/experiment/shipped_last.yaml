# @package _global_
# The last steps of tasnet, after `shipped`. scripts/reproduce_models.sh gives init_from.
defaults:
  - override /model: tasnet-ref

seed: 1

mixture:
  references: {none: 0.55, working: 0.29, misleading: 0.095, detached: 0.065}

data:
  sources:
    hard_for: tasnet
  loading:
    val_mixtures: 192

model:
  optimizer:
    lr: 0.0006
    weight_decay: 0.1
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 15
