# A bank from `cpr-dl data harvest`. Without one, its share is simulated.
harvested: null
# The classical filter behind filtered_share.
prefilter: mcramp

recipe:
  real_over_asystole_share: 0.05
  drift_share: 0.4
  fast_share: 0.4
  reshaped_share: 0.6
  fast_over_asystole_share: 0.35
  filtered_share: 0.0
  # These follow from mixture.artifacts. A value that is given here prevails.
  real_share: null
  harvested_share: null
  mechanical_share: null

# Any field of cpr_dl.synthesis.artifacts.simulator.SimulatorSettings can be added.
simulator:
  rate_per_min: [70, 180]
  unusual_rate_share: 0.42
  pause_share: 0.25
  stumble_share: 0.07
  # Not `ramps`, which the scorecard keeps for a family that no model has seen.
  shapes:
    harmonics: 0.4
    beat_like: 0.34
    electrode: 0.26
