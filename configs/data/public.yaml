sources:
  public: true
  folder: ${oc.env:CPR_DL_DATA,null}
  manifest: null
  synthetic_patients: 400
