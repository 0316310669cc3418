# @package _global_
# Verboom (2020), section 4.5.
model:
  network:
    architecture: verboom2020
    frame: 31
    basis: 400
    layers: 4
  loss:
    _target_: cpr_dl.training.losses.VerboomLoss
  optimizer:
    _target_: torch.optim.Adam
    lr: 0.001
  schedule:
    kind: plateau
    halve_after: 3
  warm_share: 0.0
  stop_after: 10

artifact:
  recipe:
    real_over_asystole_share: 0.0
    fast_over_asystole_share: 0.0

# The paper's segments all hold compressions and one rhythm.
mixture:
  # Its table 4.1. With more asystole, this loss shuts the ECG's mask for good.
  rhythms:
    coarse_vf: 0.22
    fine_vf: 0.0
    rapid_vt: 0.0
    slow_vt: 0.0
    narrow_tachycardia: 0.0
    sinus: 0.2
    other: 0.55
    asystole: 0.03
  scenes: {alone: 0, heart_like_compressions: 0, heart_like_vf: 0}
  sizes: {in_mv: 0}
  interference: {noise: 0, tone: 0, mains: 0, pacing: 0, clipping: 0}

data:
  recipe:
    leave_undecidable: false
    rhythm_change_share: 0.0
    duration_s: 14.336
    snr_db: [-3.5, 6.0]
  loading:
    batch_size: 125
    # The paper's 4,490 training segments.
    steps_per_epoch: 36

trainer:
  max_epochs: 200
  gradient_clip_val: null
