defaults: [tasnet, _self_]

network:
  causal: false
  head_width: 0

warm_share: 0.0
