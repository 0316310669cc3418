# The default with init_from, whose layers must keep their sizes.
defaults: [default, _self_]

space:
  model.optimizer.lr: {low: 0.0001, high: 0.002, log: true}
  model.network.width: null
  model.network.band_width: null
  artifact.recipe.real_share: {low: 0.1, high: 0.6}
  data.segments.weight: {low: 3.0, high: 30.0, log: true}
