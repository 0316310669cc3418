# @package _global_
defaults:
  - override /data: cohort

init_from: tasnet
# Take the network's settings from init_from, which may be older than today's defaults.
keep_network: true
# How the new model is compared with init_from at the end: full, quick, or null for not at all.
compare: full

mixture:
  artifacts: {simulated_manual: 0.437, simulated_mechanical: 0.123, real: 0.4}

# Labels under compressions teach a network to remove more. Large hearts are the first to suffer.
data:
  recipe:
    large_heart_share: 0.2

model:
  optimizer:
    lr: 0.0007

trainer:
  max_epochs: 10
