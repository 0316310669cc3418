# No real artifact at all.
defaults: [default, _self_]

recipe:
  real_share: 0.0
  harvested_share: 0.0
