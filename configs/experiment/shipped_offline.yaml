# @package _global_
# From the tasnet-offline of release 0.2.0 to today's. scripts/reproduce_models.sh runs it.
defaults:
  - override /model: tasnet-offline

init_from: ???

# It gives no advice, so it needs less of what only advice learns from.
data:
  sources:
    hard_for: ???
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
