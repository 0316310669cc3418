sources:
  public: true
  folder: ${oc.env:CPR_DL_DATA,null}
  manifest: null
  synthetic_patients: 400

# Any field of cpr_dl.synthesis.mixtures.Recipe can be added with +data.recipe.NAME=VALUE.
recipe:
  duration_s: 14.336
  synthetic_share: 0.2
  rhythm_change_share: 0.12
  no_artifact_share: 0.15
  snr_db: [-3.5, 6.0]

loading:
  batch_size: 12
  steps_per_epoch: 250
  val_mixtures: 288
  workers: 0
  pin_memory: false
