"""Shock advice without a neural separator: an asystole detector, then a classifier of features."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils.class_weight import compute_sample_weight

from cpr_dl.analysis.advice.asystole import ASYSTOLE_POWER, least_power
from cpr_dl.analysis.vf.features import FEATURES, feature_matrix
from cpr_dl.arrays import Bools, Floats
from cpr_dl.errors import InputError

Classifier = Literal["trees", "mlp"]
ANALYSIS_S = 10.0
_SEGMENT_S = 4.0
_SEGMENTS = 3


def describe_segments(ecg: ArrayLike, fs: float) -> Floats:
    """What the advisor judges: three overlapping 4 s segments of each window's last 10 s.

    The result is `[..., segment, 21]`: the twenty features, then the asystole detector's power.
    """
    signal = np.asarray(ecg, float)
    analysed, length = round(ANALYSIS_S * fs), round(_SEGMENT_S * fs)
    if signal.ndim == 0 or signal.shape[-1] < analysed:
        raise InputError(f"classical advice judges {ANALYSIS_S:g} s of ECG; give a longer window")
    starts = np.linspace(0, analysed - length, _SEGMENTS).round().astype(int)
    segments = sliding_window_view(signal[..., -analysed:], length, axis=-1)[..., starts, :]
    # Windows that overlap share segments, which are measured once.
    seen: dict[bytes, int] = {}
    places = [seen.setdefault(x.tobytes(), len(seen)) for x in segments.reshape(-1, length)]
    distinct = np.frombuffer(bytearray().join(seen)).reshape(-1, length)
    described = np.c_[feature_matrix(distinct, fs), least_power(distinct, fs)]
    return np.asarray(described[places].reshape(*segments.shape[:-1], len(FEATURES) + 1))


@dataclass(frozen=True)
class ClassicalAdvisor:
    """Boosted trees (Verboom 2020) or a small back-propagation network (Hajeb-M. 2021).

    It judges the output of `describe_segments`, so it can follow any filter.
    """

    classifier: Any

    @classmethod
    def fit(
        cls, described: Floats, shockable: Bools, kind: Classifier = "trees", seed: int = 0
    ) -> Self:
        """Fit on described windows, one label each. Both classes weigh the same."""
        labels = np.repeat(shockable, _SEGMENTS)
        segments = described.reshape(len(labels), len(FEATURES) + 1)
        judged = segments[:, -1] >= ASYSTOLE_POWER
        features, labels = segments[judged, :-1], labels[judged]
        if len(set(labels)) < 2:
            raise InputError(
                "classical advice needs shockable and non-shockable ECG above the asystole "
                "threshold to fit on; add patients with the missing rhythm"
            )
        pipeline = _untrained(kind, seed)
        last_step, _ = pipeline.steps[-1]
        weight = {f"{last_step}__sample_weight": compute_sample_weight("balanced", labels)}
        with warnings.catch_warnings():
            # The network's fixed number of steps is what keeps it from overfitting.
            warnings.simplefilter("ignore", ConvergenceWarning)
            return cls(pipeline.fit(features, labels, **weight))

    def advise(self, described: Floats) -> tuple[Floats, Any]:
        """Each window's `p_shockable` and its decision.

        The probability is the mean over the segments, with asystole as zero, and is NaN if one
        has a gap. The decision is "shock" or "no_shock" if all segments agree, else "undecided".
        """
        power = described[..., -1]
        p_segment = np.where(np.isnan(power), np.nan, 0.0)
        judged = power >= ASYSTOLE_POWER
        if judged.any():
            p_segment[judged] = self.classifier.predict_proba(described[judged][:, :-1])[:, 1]
        agreed = [(p_segment >= 0.5).all(axis=-1), (p_segment < 0.5).all(axis=-1)]
        return p_segment.mean(axis=-1), np.select(agreed, ["shock", "no_shock"], "undecided")


def _untrained(kind: Classifier, seed: int) -> Any:
    if kind == "trees":
        trees = HistGradientBoostingClassifier(
            max_iter=80, max_depth=4, max_bins=63, early_stopping=False, random_state=seed
        )
        return make_pipeline(trees)
    if kind == "mlp":
        return make_pipeline(
            SimpleImputer(strategy="median", keep_empty_features=True),
            FunctionTransformer(np.arcsinh),
            StandardScaler(),
            MLPClassifier((16,), "tanh", solver="lbfgs", alpha=3, max_iter=80, random_state=seed),
        )
    raise InputError(f"no classifier named {kind!r}; choose trees or mlp")
