# A user's own cohort. data.sources.public=true adds the public data to it.
# It does not extend public.yaml, whose `manifest: null` would prevail over `???`.
sources:
  public: false
  folder: ${oc.env:CPR_DL_DATA,null}
  manifest: ???
  synthetic_patients: 400
  public_sources: [holter, defibrillators, cardially, challenge2015, ludb]
  hard_for: null
  # The scorecard judges a model on these patients' real artifacts, so training leaves them out.
  held_out: [challenge2015-B]
