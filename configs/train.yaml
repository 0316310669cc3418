defaults:
  - folders
  - _self_
  - data: public
  - artifact: default
  - model: tasnet
  - trainer: cpu
  - logger: local
  - experiment: null
  - sweep: null

seed: 0
# Weights to start from: a shipped model's name, a run's folder, a checkpoint or a .pt file.
init_from: null
# Stop after the last epoch that fits in this many minutes. The same command goes on from there.
time_limit_min: null
# The share of val mixtures that the exported thresholds leave undecided.
undecided_share: 0.1

trainer:
  max_epochs: 32
  gradient_clip_val: 5.0
