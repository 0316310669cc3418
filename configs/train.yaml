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
  # Any field of cpr_dl.synthesis.recipe.Recipe can be added with +data.recipe.NAME=VALUE.
  recipe:
    duration_s: 10.24
    synthetic_share: 0.2
    rhythm_change_share: 0.12
    no_artifact_share: 0.33
    # Of those, hearts that look like compressions.
    wide_share: 0.38
    # Of the others, hearts that look like VF.
    lookalike_share: 0.2
    movement_share: 0.12
    fast_vf_share: 0.1
    blended_share: 0.3
    leave_undecidable: true
    # Of the real ECG, when data.sources.hard_for names a model.
    hard_share: 0.35
    # For a network that takes a reference: how often it learns to do without one.
    absent_reference_share: 0.62
    useless_reference_share: 0.25
    detached_share: 0.1
    monitored_share: 0.5
    class_shares:
      coarse_vf: 0.33
      fine_vf: 0.02
      rapid_vt: 0.105
      slow_vt: 0.02
      narrow_tachycardia: 0.04
      sinus: 0.065
      other: 0.26
      asystole: 0.16
    # This share of the artifacts has an RMS from artifact_mv. The others are scaled to snr_db.
    sized_share: 0.6
    artifact_mv: [0.06, 1.8]
    snr_db: [-3.5, 4.0]
    interference:
      none: 0.65
      noise: 0.13
      tone: 0.07
      mains: 0.025
      pacing: 0.085
      clipping: 0.04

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
