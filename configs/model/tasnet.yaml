network:
  architecture: tasnet
  delay_s: 0.512
  bands: 32
  width: 128
  band_width: 32
  filters: 160
  detail_filters: 48
  templates: 3
  memory_s: 5.12
  head_width: 64
  uses_reference: false
  causal: true
  revision_width: 96
  gate_offset: 0.0
  notches_mains: true
  appraisal_width: 96

loss:
  _target_: cpr_dl.training.losses.JointLoss
  amsa_weight: 3.0
  amsa_shortfall_weight: 5.0
  rhythm_weight: 10.0
  naming_share: 0.4
  compression_weight: 4.0
  erasure_weight: 36.0

optimizer:
  _target_: cpr_dl.training.muon.Muon
  lr: ${oc.select:gpu.lr,0.0025}
  weight_decay: 0.15

schedule:
  kind: linear
  warm_up_steps: 30
  decay_share: 0.9

warm_share: 0.25
# Epochs without a better val loss before training stops and the best epoch is kept.
stop_after: null
