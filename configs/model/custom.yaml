# A network of your own; docs/extending.md has an example.
# The Python file, or installed module, that calls register_model.
file: ???

network:
  # The name that it was registered under. Add its arguments with +model.network.NAME=VALUE.
  architecture: ???

loss:
  _target_: cpr_dl.training.losses.JointLoss

optimizer:
  _target_: torch.optim.AdamW
  lr: 0.002

schedule:
  kind: linear
  warm_up_steps: 30
  decay_share: 0.9

warm_share: 0.25
stop_after: null
