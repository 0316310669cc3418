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
undecided_share: 0.06

data:
  # Any field of cpr_dl.synthesis.mixtures.Recipe can be added with +data.recipe.NAME=VALUE.
  recipe:
    duration_s: 14.336
    synthetic_share: 0.2
    rhythm_change_share: 0.12
    no_artifact_share: 0.18
    snr_db: [-3.5, 6.0]

  loading:
    batch_size: 12
    steps_per_epoch: 250
    val_mixtures: 288
    workers: 0
    pin_memory: false

trainer:
  max_epochs: 32
  gradient_clip_val: 5.0
