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

artifact:
  recipe:
    real_share: 0.25
    harvested_share: 0.1
    mechanical_share: 0.45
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
    no_artifact_share: 0.33
    wide_share: 0.3
    movement_share: 0.2
    leave_undecidable: false
    snr_db: [-1.0, 7.0]
    class_shares:
      coarse_vf: 0.14
      fine_vf: 0.02
      rapid_vt: 0.06
      slow_vt: 0.04
      sinus: 0.14
      other: 0.46
      asystole: 0.14
  loading:
    val_mixtures: 192
