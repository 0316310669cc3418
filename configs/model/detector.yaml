# @package _global_
# Finds compressions in the ECG alone, for reports and labelling. It cleans nothing.
model:
  network:
    architecture: detector
    width: 80
    lag_width: 16
  loss:
    _target_: cpr_dl.training.losses.DetectionLoss
  optimizer:
    _target_: cpr_dl.training.muon.Muon
    lr: 0.003
    weight_decay: 0.05
  schedule:
    kind: linear
    warm_up_steps: 30
    decay_share: 0.9
  warm_share: 0.0
  stop_after: null

mixture:
  rhythms: {coarse_vf: 0.14, rapid_vt: 0.06, slow_vt: 0.04, sinus: 0.14, other: 0.46, asystole: 0.14}
  scenes: {alone: 0.185, heart_like_compressions: 0.099, heart_like_vf: 0.046}
  artifacts: {simulated_manual: 0.358, simulated_mechanical: 0.292, real: 0.25, harvested: 0.1}

artifact:
  simulator:
    unusual_rate_share: 0.25
    # The episode brings its own pauses.
    pause_share: 0.0
    onset_share: 0.0

data:
  recipe:
    episodes: true
    duration_s: 65.536
    ending_share: 0.0
    rhythm_change_share: 0.3
    movement_share: 0.2
    leave_undecidable: false
    snr_db: [-1.0, 7.0]
  loading:
    val_mixtures: 192
