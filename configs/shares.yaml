# The finer settings of the mixtures, which cpr_dl.synthesis.recipe.Recipe explains. Any other of
# its fields can be added with +data.recipe.NAME=VALUE.
data:
  recipe:
    duration_s: 10.24
    artifact_mv: [0.06, 1.8]
    snr_db: [-3.5, 4.0]
    leave_undecidable: true
    synthetic_share: 0.2
    rhythm_change_share: 0.12
    movement_share: 0.12
    fast_vf_share: 0.1
    blended_share: 0.3
    hard_share: 0.35
    monitored_share: 0.5

    # These follow from mixture.yaml. A value that is given here prevails.
    no_artifact_share: null
    wide_share: null
    lookalike_share: null
    sized_share: null
    absent_reference_share: null
    useless_reference_share: null
    detached_share: null
    class_shares:
      {coarse_vf: null, fine_vf: null, rapid_vt: null, slow_vt: null, narrow_tachycardia: null,
       sinus: null, other: null, asystole: null}
    interference: {none: null, noise: null, tone: null, mains: null, pacing: null, clipping: null}
