# A user's own cohort. data.sources.public=true adds the public data to it.
defaults: [public, _self_]

sources:
  public: false
  manifest: ???
