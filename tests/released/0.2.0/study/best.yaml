defaults:
- folders
- _self_
seed: 0
init_from: null
time_limit_min: null
undecided_share: 0.06
data:
  recipe:
    duration_s: 6
    synthetic_share: 0.2
    rhythm_change_share: 0.12
    no_artifact_share: 0.31
    wide_share: 0.38
    movement_share: 0.12
    leave_undecidable: true
    hard_share: 0.35
    absent_reference_share: 0.52
    class_shares:
      coarse_vf: 0.27
      fine_vf: 0.02
      rapid_vt: 0.085
      slow_vt: 0.035
      sinus: 0.09
      other: 0.33
      asystole: 0.17
    snr_db:
    - -3.5
    - 6.0
  loading:
    batch_size: 8
    steps_per_epoch: 1
    val_mixtures: 8
    workers: 0
    pin_memory: false
  sources:
    public: false
    folder: null
    manifest: null
    synthetic_patients: 2
    public_sources:
    - holter
    - defibrillators
    - cardially
    - challenge2015
    - ludb
    hard_for: null
trainer:
  max_epochs: 1
  gradient_clip_val: 5.0
  accelerator: cpu
  devices: 1
  precision: 32-true
artifact:
  harvested: null
  prefilter: mcramp
  recipe:
    real_share: 0.10304084276404563
    real_over_asystole_share: 0.15
    drift_share: 0.4
    harvested_share: 0.07
    mechanical_share: 0.3
    fast_share: 0.35
    filtered_share: 0.0
  simulator:
    rate_per_min:
    - 70
    - 180
    unusual_rate_share: 0.4
    pause_share: 0.3
model:
  network:
    architecture: lite
    bands: 28
    width: 128
    band_width: 48
    filters: 128
    gate_offset: 0.0
  loss:
    _target_: cpr_dl.training.losses.JointLoss
    amsa_weight: 3.0
    amsa_shortfall_weight: 7.0
    compression_weight: 4.0
    erasure_weight: 30.0
  optimizer:
    _target_: cpr_dl.training.muon.Muon
    lr: 0.006412042240160898
    weight_decay: 0.1
  schedule:
    kind: linear
    warm_up_steps: 10
    decay_share: 1.0
  warm_share: 0.25
  stop_after: null
logger:
  kind: local
