# What training mixtures are made of. Each table is drawn from by weight.
mixture:
  rhythms:
    coarse_vf: 0.33
    fine_vf: 0.02
    rapid_vt: 0.105
    slow_vt: 0.02
    narrow_tachycardia: 0.04
    sinus: 0.065
    other: 0.26
    asystole: 0.16
  scenes:
    under_compressions: 0.67
    alone: 0.164
    # Beating hearts that a network could erase, or shock.
    heart_like_compressions: 0.125
    heart_like_vf: 0.041
  artifacts:
    simulated_manual: 0.655
    simulated_mechanical: 0.185
    real: 0.12
    harvested: 0.04
  # An RMS from data.recipe.artifact_mv, or one that follows the heart's by data.recipe.snr_db.
  sizes:
    in_mv: 0.6
    by_snr: 0.4
  # Under compressions, interference is a third as common.
  interference:
    none: 0.65
    noise: 0.13
    tone: 0.07
    mains: 0.025
    pacing: 0.085
    clipping: 0.04
  # For a network that takes a reference channel.
  references:
    none: 0.62
    working: 0.256
    misleading: 0.086
    detached: 0.038
