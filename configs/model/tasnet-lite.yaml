network:
  architecture: lite
  bands: 28
  width: 128
  band_width: 24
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
  lr: 0.003
  weight_decay: 0.1

schedule:
  kind: linear
  warm_up_steps: 30
  decay_share: 1.0

warm_share: 0.25
stop_after: null
