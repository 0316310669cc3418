# A bank from `cpr-dl data harvest`. Without one, its share is simulated.
harvested: null
# The classical filter behind filtered_share.
prefilter: mcramp

recipe:
  real_share: 0.2
  real_over_asystole_share: 0.15
  drift_share: 0.4
  harvested_share: 0.07
  mechanical_share: 0.3
  fast_share: 0.35
  filtered_share: 0.0

# Any field of cpr_dl.synthesis.artifacts.simulator.SimulatorSettings can be added.
simulator:
  rate_per_min: [70, 180]
  unusual_rate_share: 0.4
  pause_share: 0.3
