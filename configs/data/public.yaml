sources:
  public: true
  folder: ${oc.env:CPR_DL_DATA,null}
  manifest: null
  synthetic_patients: 400
  public_sources: [holter, defibrillators, cardially, challenge2015, ludb]
  # A model's name or file. What it gets wrong in the clean train ECG is drawn more often.
  hard_for: null
  # The scorecard judges a model on these patients' real artifacts, so training leaves them out.
  held_out: [challenge2015-B]
