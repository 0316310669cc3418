"""The rhythms that results are given for, and the AHA's goals (Kerber et al. 1997)."""

from typing import NamedTuple

from cpr_dl.synthesis.ecg.rhythms import AHA_CLASSES

SYNTHETIC_ASYSTOLE = "synthetic_asystole"
ASYSTOLES = ("asystole", SYNTHETIC_ASYSTOLE)
FIBRILLATIONS = ("coarse_vf", "fine_vf")
INTERMEDIATE = ("fine_vf", "slow_vt")
# The last two are a span's rhythms; the others, a window's.
TO_SHOCK = ("coarse_vf", "fine_vf", "rapid_vt", "vf", "vt")

# Pools hold recorded ECG only.
POOLS = {
    "all": AHA_CLASSES,
    "shockable": ("coarse_vf", "rapid_vt"),
    "non_shockable": ("sinus", "other", "asystole"),
}
GROUPS = POOLS | {name: (name,) for name in (*AHA_CLASSES, SYNTHETIC_ASYSTOLE)}


class Goal(NamedTuple):
    """Sensitivity or specificity must exceed the first, and its 90% lower limit the second."""

    percent: float
    lower_limit_percent: float


AHA_GOALS = {
    "coarse_vf": Goal(90, 87),
    "rapid_vt": Goal(75, 67),
    "sinus": Goal(99, 97),
    "other": Goal(95, 88),
    **dict.fromkeys(ASYSTOLES, Goal(95, 92)),
}
