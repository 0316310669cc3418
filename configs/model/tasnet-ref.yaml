defaults: [tasnet, _self_]

network:
  uses_reference: true
