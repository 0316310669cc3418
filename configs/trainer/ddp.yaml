# @package _global_
defaults: [gpu, _self_]

trainer:
  strategy: ddp
  devices: auto
  num_nodes: 1
