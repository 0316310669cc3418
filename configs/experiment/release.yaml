# @package _global_
# The whole recipe, from random weights: about four hours on one CPU core. Its mixtures are the
# default of every run. scripts/drop_reference.py takes the ECG-only network out of the result.
defaults:
  - override /model: tasnet-ref

model:
  network:
    # With the resampling, the output is then 0.32 s behind.
    delay_s: 0.256
  optimizer:
    lr: 0.002
    weight_decay: 0.1
  schedule:
    lenient_steps: 600

data:
  loading:
    val_mixtures: 480

trainer:
  max_epochs: 110
