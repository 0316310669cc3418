# @package _global_
# After `shipped_last`, the layers that read the reference learn when not to trust it.
# scripts/reproduce_models.sh gives init_from, and freezes the other layers.
defaults:
  - override /model: tasnet-ref

seed: 2

mixture:
  references: {none: 0.0, working: 0.5, misleading: 0.3, detached: 0.2}

data:
  sources:
    hard_for: tasnet
  loading:
    val_mixtures: 192

model:
  optimizer:
    lr: 0.001
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 3
