defaults: [tasnet, _self_]

network:
  uses_reference: true
  revision_width: 96
