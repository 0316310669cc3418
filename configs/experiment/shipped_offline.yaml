# @package _global_
# From the tasnet-offline of release 0.2.0 to today's. scripts/reproduce_models.sh gives init_from.
defaults:
  - override /model: tasnet-offline

# It gives no advice, so it needs less of what only advice learns from. Without a rhythm head it
# knows a heart less well, so it meets more hearts, and fewer artifacts that look like one.
mixture:
  rhythms: {asystole: 0.1}
  scenes: {under_compressions: 0.58, alone: 0.2, heart_like_compressions: 0.16, heart_like_vf: 0.06}
  sizes: {in_mv: 0.35, by_snr: 0.65}
  interference: {none: 2}

artifact:
  simulator:
    shapes: {harmonics: 0.52, beat_like: 0.2, electrode: 0.28}

data:
  sources:
    hard_for: tasnet
  recipe:
    duration_s: 12.288
  loading:
    val_mixtures: 96

model:
  loss:
    erasure_weight: 60.0
  optimizer:
    lr: 0.0006
  schedule:
    decay_share: 1.0

trainer:
  max_epochs: 6
