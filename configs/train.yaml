defaults:
  - folders
  - mixture
  - shares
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
# The harm that the exported thresholds may allow on val. What lies between them is undecided.
operating_point:
  # The non-shockable cases that must get no advice to shock.
  specificity_pct: 99.0
  # The shockable cases that may be told "no shock".
  missed_pct: 2.0
# In place of that: thresholds evenly about 0.5, which leave this share of val undecided.
undecided_share: null
# Cross-validate a cohort in this many folds of patients.
folds: null

data:
  # A cohort's labelled segments under compressions, which join each batch.
  segments:
    per_mixture: 0.5
    weight: 10.0
    most_in_val: 1024

  loading:
    batch_size: ${oc.select:gpu.batch_size,16}
    steps_per_epoch: 250
    val_mixtures: 288
    workers: 0
    pin_memory: false

trainer:
  max_epochs: 32
  gradient_clip_val: 5.0
