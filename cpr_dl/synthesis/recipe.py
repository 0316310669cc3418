"""The settings of the training mixtures."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cpr_dl.errors import InputError
from cpr_dl.synthesis.artifacts.simulator import SimulatorSettings
from cpr_dl.synthesis.interference import KINDS
from cpr_dl.synthesis.randomness import Range, check_weights


@dataclass(frozen=True)
class Recipe:
    """What training mixtures are made of. Shares are of all mixtures unless they say otherwise.

    Attributes:
        class_shares: Relative shares of the AHA classes, and of `narrow_tachycardia`.
        synthetic_share: Of the ECG, how much is synthetic when there is real ECG too.
        real_share: Of the artifacts, those recorded during asystole.
        harvested_share: Of the artifacts, those that a classical filter estimated.
        mechanical_share: Of the simulated artifacts, the mechanical ones.
        ending_share: Of the simulated artifacts, those that stop for good.
        snr_db: The mean and the spread of the input SNR.
        device_share: Mixtures passed through a random defibrillator's band limits.
        fault_share: Mixtures with a gap, and again those that are clipped.
        useless_reference_share: References that are flat, lost midway or unrelated.
        filtered_share: Mixtures that a classical filter has already cleaned in part.
        absent_reference_share: Mixtures without any reference, for a network that takes one.
        hard_share: Of the real ECG, how much comes from the stretches that a model got wrong.
        fast_share: Of the recorded manual artifacts, those played at up to 180 a minute.
        wide_share: Of the mixtures with no artifact, those of a heart that looks like compressions.
            Under an artifact, such a heart is a tenth as common.
        leave_undecidable: Whether mechanical compressions over asystole, with no reference and no
            pause, count as a heart. Nobody could tell, so they are left in and get no shock.
        real_over_asystole_share: Of the real artifacts, those that go over asystole for certain.
        drift_share: Of the recorded artifacts, those whose shape and size are made to wander.
        movement_share: Of the organised rhythms with no artifact, those buried by electrode motion.
        episodes: Whether compressions come and go within each mixture, as `EpisodeSampler` has it.
        fast_vf_share: Of the coarse VF, how much is played as fast as that of a laboratory pig.
        lookalike_share: Of the mixtures with no artifact, those of a heart that looks like VF.
            Under an artifact, such a heart is a fifth as common.
        blended_share: Of the real ECG, how much is a blend of two leads, where there are two.
        reshaped_share: Of the recorded artifacts, those that are given another waveform.
        fast_over_asystole_share: Of the artifacts that are as fast as VT, those that go
            over asystole for certain.
        detached_share: Of the references under compressions, those that give only noise, as a
            sensor at rest does. The more there are, the less such a channel counts as evidence.
        monitored_share: Of the impedance and pressure channels, those that a monitor has smoothed.
        sized_share: Of the artifacts, those whose size is drawn from `artifact_mv`, whatever the
            heart's. The others are scaled to `snr_db`.
        artifact_mv: The least and the largest RMS of those.
        large_heart_share: Of all rhythms but asystole with no artifact, those made as large as the
            largest artifacts. Without them, a network takes size for a sign of compressions.
        interference: The weight of each of `interference.KINDS` in a mixture with no artifact.
            Under an artifact, interference is a third as common.
    """

    duration_s: float = 14.336
    class_shares: Mapping[str, float] = field(
        default_factory=lambda: {
            "coarse_vf": 0.3,
            "fine_vf": 0.005,
            "rapid_vt": 0.11,
            "slow_vt": 0.045,
            "sinus": 0.12,
            "other": 0.28,
            "asystole": 0.14,
        }
    )
    synthetic_share: float = 0.2
    rhythm_change_share: float = 0.12
    no_artifact_share: float = 0.18
    real_share: float = 0.12
    harvested_share: float = 0.08
    mechanical_share: float = 0.35
    ending_share: float = 0.1
    snr_db: Range = (-3.5, 6.0)
    device_share: float = 0.55
    noise_share: float = 0.3
    fault_share: float = 0.03
    useless_reference_share: float = 0.2
    filtered_share: float = 0.0
    simulator: SimulatorSettings = field(default_factory=SimulatorSettings)
    absent_reference_share: float = 0.0
    hard_share: float = 0.0
    fast_share: float = 0.0
    wide_share: float = 0.0
    leave_undecidable: bool = False
    real_over_asystole_share: float = 0.0
    drift_share: float = 0.0
    movement_share: float = 0.0
    episodes: bool = False
    fast_vf_share: float = 0.0
    lookalike_share: float = 0.0
    blended_share: float = 0.0
    reshaped_share: float = 0.0
    fast_over_asystole_share: float = 0.0
    detached_share: float = 0.0
    sized_share: float = 0.0
    artifact_mv: Range = (0.06, 1.8)
    interference: Mapping[str, float] = field(default_factory=lambda: {"none": 1.0})
    monitored_share: float = 0.0
    large_heart_share: float = 0.0

    def __post_init__(self) -> None:
        for name, share in (vars(self) | vars(self.simulator)).items():
            if name.endswith("_share") and not (isinstance(share, int | float) and 0 <= share <= 1):
                raise InputError(f"the recipe's {name} is {share!r}; give a share from 0 to 1")
        check_weights("data.recipe.interference", self.interference, KINDS)
