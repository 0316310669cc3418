# @package _global_
# The whole recipe, from random weights: about two hours on one CPU core. Its mixtures are the
# default of every run. scripts/drop_reference.py takes the ECG-only network out of the result.
defaults:
  - override /model: tasnet-ref

model:
  network:
    # With the resampling, the output is then 0.32 s behind.
    delay_s: 0.256
    bands: 24
    band_width: 24
    width: 96
    filters: 128
    detail_filters: 32
    memory_s: 4.096
    revision_width: 64
  optimizer:
    lr: 0.002
    weight_decay: 0.1
  schedule:
    lenient_steps: 600

data:
  sources:
    hard_for: tasnet
  loading:
    val_mixtures: 192

trainer:
  max_epochs: 40
