# @package _global_
trainer:
  accelerator: gpu
  devices: 1
  # Not bf16-mixed: cuDNN then runs the LSTMs in float16, and nothing scales the loss for that.
  precision: 32-true
  benchmark: true

data:
  loading:
    workers: 8
    pin_memory: true
