# @package _global_
trainer:
  accelerator: gpu
  devices: 1
  precision: bf16-mixed
  benchmark: true

data:
  loading:
    workers: 8
    pin_memory: true
