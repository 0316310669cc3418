# @package _global_
# A small model on synthetic data, to see the whole path work.
defaults:
  - override /data: synthetic

data:
  loading:
    batch_size: 8
    steps_per_epoch: 30
    val_mixtures: 48

model:
  schedule:
    warm_up_steps: 10
    lenient_steps: 200

trainer:
  max_epochs: 3
