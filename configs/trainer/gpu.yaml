# @package _global_
trainer:
  accelerator: gpu
  devices: 1
  # Not bf16-mixed: cuDNN then runs the LSTMs in float16, and nothing scales the loss for that.
  precision: 32-true
  benchmark: true

gpu:
  # Four times the CPU's batch, at twice its rate. A model or experiment with its own keeps those.
  batch_size: 64
  lr: 0.005
  # TF32 is faster from Ampere on, and rounds the factors of each product to 10 bits.
  tf32: false
  # Whether to pass the network through torch.compile. Its LSTMs stay cuDNN's.
  compile: false

data:
  loading:
    workers: 8
    pin_memory: true
