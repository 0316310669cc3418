# Any argument of lightning.Trainer can be added with +trainer.NAME=VALUE.
accelerator: cpu
devices: 1
precision: 32-true
