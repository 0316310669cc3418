"""What protocol 2 fixes. Any change to a value here, or to what it generates, is a new version."""

from dataclasses import replace

from cpr_dl.evaluation import protocol

PROTOCOL_VERSION = 2
#: Each can be run alone: hearts with no compressions, mixtures at -3 dB, real compressions.
PARTS = ("hearts", "mixtures", "real")
#: Where compressions are found is scored by the second and not by the window.
ALL_PARTS = (*PARTS, "detection")

# Mixtures

#: A patient with no whole window of a rhythm is scored on a stretch of at least this length.
SHORTEST_WINDOW_S = 8.0
#: The artifacts that each round adds to one window of ECG. The real ones count twice.
ROUND = ("real", "real", "manual", "mechanical", "fast_simulated", "fast_real")
POOLED_ARTIFACTS = ("real", "manual", "mechanical", "fast_simulated")
FAST_REAL_PER_MIN = (150.0, 170.0)
#: Fast compressions over asystole look most like VF, so each round has this many more of them.
MORE_FAST_OVER_ASYSTOLE = 3
FAST_SIMULATOR = replace(protocol.SIMULATOR, rate_per_min=(140, 180), unusual_rate_share=1.0)
#: Rounds for each patient's rhythm: more where patients are few.
ROUNDS = {"coarse_vf": 3, "fine_vf": 3, "rapid_vt": 3, "slow_vt": 1, "asystole": 4}
ORGANISED_ROUNDS = 2
#: At most this many in the sources that have many patients. Asystole is scarce in all.
MOST_ROUNDS = {"cardially": 2, "challenge2015": 1, "ludb": 1}
SYNTHETIC_ASYSTOLE_SOURCES = 4
USELESS_REFERENCES = ("flat", "noise", "other_compressions", "lost_halfway")

# Whole records

RECORD_WINDOW_S = 10.0
#: Power is compared in this band, so that to remove baseline wander is not to erase a heart.
HEART_BAND_HZ = (1.0, 30.0)
#: A lead with less than this from peak to peak, in that band, shows no heart to erase.
SMALLEST_HEART_MV = 0.1
MOST_MISSING_SHARE = 0.1
#: Each Holter patient gives as much as an intensive-care record.
HOLTER_HEART_S = 300.0
#: Advice this early in a span may still be about the rhythm before it.
CARRIED_OVER_S = 5.0
COMPRESSIONS_LEAD_IN_S = 30.0
#: A method runs on through the unlabelled time between two spans that are closer than this.
LONGEST_RUN_THROUGH_S = 120.0
QUICK_SPAN_S = 40.0
