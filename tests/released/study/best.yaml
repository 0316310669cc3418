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
    no_artifact_share: 0.18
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
    real_share: 0.09881043916548755
    harvested_share: 0.08
    mechanical_share: 0.35
    filtered_share: 0.0
  simulator:
    rate_per_min:
    - 70
    - 140
    pause_share: 0.3
model:
  network:
    architecture: lite
    bands: 28
    width: 128
    band_width: 48
    filters: 128
  loss:
    _target_: cpr_dl.training.losses.JointLoss
    amsa_weight: 3.0
    amsa_shortfall_weight: 7.0
  optimizer:
    _target_: cpr_dl.training.muon.Muon
    lr: 0.011441770108338668
    weight_decay: 0.1
  schedule:
    kind: linear
    warm_up_steps: 10
    decay_share: 1.0
  warm_share: 0.25
  stop_after: null
logger:
  kind: local
