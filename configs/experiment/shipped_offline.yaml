# @package _global_
# From the tasnet-offline of release 0.2.0 to today's. scripts/reproduce_models.sh gives init_from.
defaults:
  - override /model: tasnet-offline

# It gives no advice, so it needs less of what only advice learns from.
data:
  recipe:
    duration_s: 12.288
    sized_share: 0.35
    interference: {none: 2}
    class_shares: {asystole: 0.1}

model:
  loss:
    erasure_weight: 45.0
  optimizer:
    lr: 0.0009
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 6
