defaults: [tasnet, _self_]

network:
  uses_reference: true
  optional_reference: true
