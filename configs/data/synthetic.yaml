# Needs no download.
defaults: [public, _self_]

sources:
  public: false
  synthetic_patients: 40
