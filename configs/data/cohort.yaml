# A user's own cohort. data.sources.public=true adds the public data to it.
sources:
  public: false
  folder: ${oc.env:CPR_DL_DATA,null}
  manifest: ???
  synthetic_patients: 400
