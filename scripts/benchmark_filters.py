"""Time the compiled filters beside statsmodels and padasip, in one run.

    python scripts/benchmark_filters.py

Each figure is the least processor time of several runs, after a first that compiles.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import padasip
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import cpr_dl
from cpr_dl.dsp.resample import resample
from cpr_dl.filters import METHODS
from cpr_dl.filters.kalman import StateSpace, track
from cpr_dl.filters.rls import recursive_least_squares
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.artifacts.simulator import simulate_artifact
from cpr_dl.synthesis.ecg.synthetic import synthetic_ecg

STATES = 10
FS = 250.0
MINUTES = 10
SAMPLES = round(MINUTES * 60 * FS)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    spent = []
    for _ in range(repeats + 1):
        started = time.process_time()
        work()
        spent.append(time.process_time() - started)
    return min(spent[1:])


def statsmodels_filter(observed: np.ndarray, rows: np.ndarray) -> Callable[[], object]:
    peer = KalmanFilter(k_endog=1, k_states=STATES)
    peer.bind(observed.copy())
    peer["design"] = rows.T[None]
    peer["transition"] = peer["selection"] = np.eye(STATES)
    peer["obs_cov"], peer["state_cov"] = np.eye(1), 1e-4 * np.eye(STATES)
    peer.initialize_known(np.zeros(STATES), np.eye(STATES))
    # Its fastest public call: it keeps no history of states or covariances.
    return peer.loglike


def time_kernels() -> float:
    """Print the kernels' table, and return what statsmodels takes for the whole length."""
    rng = np.random.default_rng(0)
    rows, observed = rng.standard_normal((SAMPLES, STATES)), rng.standard_normal(SAMPLES)
    model = StateSpace(rows, np.zeros(STATES), np.eye(STATES), np.full(STATES, 1e-4))
    few = SAMPLES // 10

    def padasip_rls() -> None:
        padasip.filters.FilterRLS(STATES, mu=0.99, eps=1.0).run(observed[:few], rows[:few])

    peer_s = seconds(statsmodels_filter(observed, rows))
    pairs = {
        "Kalman filter | statsmodels": (
            seconds(lambda: track(model, observed, "filter"), 20),
            peer_s,
        ),
        "RLS | padasip": (
            seconds(lambda: recursive_least_squares(observed, rows, 0.99, 1.0)),
            seconds(padasip_rls) * SAMPLES / few,
        ),
    }
    print(f"| kernel, {STATES} states | peer | µs a sample | the peer's | times faster |")
    print("|---|---|--:|--:|--:|")
    for name, (ours_s, theirs_s) in pairs.items():
        ours_us, theirs_us = 1e6 * ours_s / SAMPLES, 1e6 * theirs_s / SAMPLES
        print(f"| {name} | {ours_us:.3f} | {theirs_us:.2f} | {theirs_s / ours_s:.0f} |")
    return peer_s


def time_whole_calls(peer_s: float) -> None:
    rng = np.random.default_rng(1)
    length = round(MINUTES * 60 * RATE_HZ)
    made = simulate_artifact(rng, length, False, references=("impedance", "acceleration"))
    ecg = resample(synthetic_ecg(rng, "coarse_vf", length) + made.signal, RATE_HZ, FS)
    references = {name: resample(channel, RATE_HZ, FS) for name, channel in made.references.items()}
    longer = np.tile(ecg, 4), {name: np.tile(channel, 4) for name, channel in references.items()}

    print(
        f"\n| `clean` on {MINUTES} min at {FS:g} Hz, two references | ms "
        f"| times faster than statsmodels ({1e3 * peer_s:.0f} ms) | cost of 4 times the length |"
    )
    print("|---|--:|--:|--:|")
    for method in METHODS:
        once_s = seconds(partial(cpr_dl.clean, ecg, FS, method, references))
        longer_s = seconds(partial(cpr_dl.clean, longer[0], FS, method, longer[1]), repeats=1)
        print(
            f"| {method} | {1e3 * once_s:.0f} | {peer_s / once_s:.1f} | {longer_s / once_s:.1f} |"
        )


if __name__ == "__main__":
    time_whole_calls(time_kernels())
