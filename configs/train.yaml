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
  # Any field of cpr_dl.synthesis.recipe.Recipe can be added with +data.recipe.NAME=VALUE.
  recipe:
    duration_s: 14.336
    synthetic_share: 0.2
    rhythm_change_share: 0.12
    no_artifact_share: 0.31
    # Of those, hearts that look like compressions.
    wide_share: 0.38
    movement_share: 0.12
    leave_undecidable: true
    # Of the real ECG, when data.sources.hard_for names a model.
    hard_share: 0.35
    # For a network that takes a reference: how often it learns to do without one.
    absent_reference_share: 0.52
    class_shares:
      coarse_vf: 0.27
      fine_vf: 0.02
      rapid_vt: 0.085
      slow_vt: 0.035
      sinus: 0.09
      other: 0.33
      asystole: 0.17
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
