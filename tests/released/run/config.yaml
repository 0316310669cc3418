output_dir: run
seed: 0
init_from: null
time_limit_min: 1.0e-06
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
    batch_size: 4
    steps_per_epoch: 2
    val_mixtures: 8
    workers: 0
    pin_memory: false
  sources:
    public: false
    folder: null
    manifest: null
    synthetic_patients: 2
trainer:
  max_epochs: 3
  gradient_clip_val: 5.0
  accelerator: cpu
  devices: 1
  precision: 32-true
artifact:
  harvested: null
  prefilter: mcramp
  recipe:
    real_share: 0.12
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
    architecture: tasnet
    delay_s: 0.512
    bands: 8
    width: 32
    band_width: 8
    filters: 16
    detail_filters: 48
    templates: 3
    memory_s: 5.12
    head_width: 8
    uses_reference: false
    causal: true
    revision_width: 0
  loss:
    _target_: cpr_dl.training.losses.JointLoss
    amsa_weight: 3.0
    amsa_shortfall_weight: 7.0
    rhythm_weight: 4.0
  optimizer:
    _target_: cpr_dl.training.muon.Muon
    lr: 0.0025
    weight_decay: 0.15
  schedule:
    kind: linear
    warm_up_steps: 10
    decay_share: 0.9
  warm_share: 0.25
  stop_after: null
logger:
  kind: local
