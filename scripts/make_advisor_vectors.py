"""Write the advisor's test vectors, and copy its defaults into its ports and its specification.

python scripts/make_advisor_vectors.py

The signals and probabilities are made up and each file states its settings, so the files hold for
any model. Run it when a rule or a default changes, and read the changes in the expected columns.
"""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpr_dl.analysis.advice import AdviceRow
from cpr_dl.analysis.advice.advisor import Advisor, AdvisorSettings
from cpr_dl.arrays import Floats
from cpr_dl.runtime.intake import Intake

ROOT = Path(__file__).parents[1]
STEP_S = 0.512
# The scenes are made for these, whatever the defaults are.
SETTINGS = AdvisorSettings(
    hiding_mv=0.08,
    clear_ratio=5,
    asystole_error_mv=0.03,
    fault_above=0.5,
    beating_above=0.9,
    buried_above=0.01,
)
ANSWERS = slice(AdviceRow._fields.index("rhythm"), AdviceRow._fields.index("error_mv"))
GIVEN = (*AdviceRow._fields[1 : ANSWERS.start], "error_mv", "p_interference", "p_clipping")
Wave = Callable[[Floats], Floats]


def sine(height_mv: float, rate_hz: float) -> Wave:
    return lambda time_s: height_mv * np.sin(2 * np.pi * rate_hz * time_s)


def peaks(height_mv: float, period_s: float, *at_s: float) -> Wave:
    def wave(time_s: Floats) -> Floats:
        apart_s = time_s[:, None] % period_s - np.array(at_s)
        return np.asarray(height_mv * np.exp(-((apart_s / 0.03) ** 2)).sum(axis=1))

    return wave


def level(value_mv: float) -> Wave:
    return lambda time_s: np.full(len(time_s), value_mv)


def pulse(height_mv: float) -> Wave:
    """VF, and one sample that stands out."""
    return lambda time_s: VF(time_s) + height_mv * (np.arange(len(time_s)) == len(time_s) - 9)


def coarse_asystole(time_s: Floats) -> Floats:
    """Stored in steps of 5 µV, so that it stands still much of the time."""
    return 0.005 * (time_s % 0.2 < 0.1)


VF, SINUS, NARROW_TACHYCARDIA = sine(0.4, 4.7), peaks(1, 0.8, 0.4), peaks(-0.7, 0.35, 0.17)
ASYSTOLE, NOISE_SPIKES = sine(0.02, 7), peaks(4, 3, 0.5, 0.9, 2.2)
HANDS, HARD_HANDS, SHARP_HANDS = sine(1, 1.8), sine(6, 1.8), peaks(3.5, 0.55, 0.3)
SHOCKABLE, ORGANISED, FLAT = (0.95, 0.04, 0.01), (0.02, 0.95, 0.03), (0.02, 0.03, 0.95)
LIKELY_ORGANISED = (0.21, 0.75, 0.04)
UNSURE, INTERFERENCE, CLIPPING = (0.5, 0.3, 0.2), (0.8, 0.1), (0.1, 0.8)


class Scene(NamedTuple):
    """Some steps of one ECG and artifact, and what a network says of them."""

    steps: int
    ecg: Wave
    rhythm: tuple[float, float, float]
    artifact: Wave = level(0)
    p_compressions: float = 0.02
    error_mv: float = np.nan
    faults: tuple[float, float] = (0, 0)
    interrupted: bool = False


class Case(NamedTuple):
    """One file."""

    scenes: list[Scene]
    rate_hz: int = 125
    lag: int = 48
    require_verification: bool = False


CASES = {
    "decisions": Case(
        [
            Scene(8, VF, SHOCKABLE, HANDS, 0.97),
            Scene(2, VF, (0.63, 0.3, 0.07), HANDS, 0.45),
            Scene(2, VF, (0.55, 0.4, 0.05), HANDS, 0.35),
            Scene(2, SINUS, (0.35, 0.6, 0.05), HANDS, 0.55),
            Scene(2, SINUS, ORGANISED),
            Scene(2, SINUS, (0.37, 0.41, 0.22)),
            Scene(3, HANDS, (0.02, 0.47, 0.51), p_compressions=0.5),
            Scene(7, SINUS, FLAT),
            Scene(8, ASYSTOLE, FLAT),
            Scene(3, sine(0.15, 1.8), (0.02, 0.35, 0.63), HANDS, 0.97),
            Scene(2, sine(0.15, 1.8), FLAT),
        ]
    ),
    "faults": Case(
        [
            Scene(7, VF, SHOCKABLE),
            Scene(1, level(np.nan), SHOCKABLE, p_compressions=0.97),
            Scene(8, VF, SHOCKABLE),
            Scene(3, level(0), SHOCKABLE),
            Scene(1, lambda time_s: 6 + VF(time_s), SHOCKABLE),
            Scene(14, VF, SHOCKABLE),
            Scene(2, lambda time_s: VF(time_s) - 6, SHOCKABLE),
            Scene(16, coarse_asystole, FLAT),
            Scene(8, level(0), FLAT),
        ]
    ),
    "spikes": Case(
        [Scene(7, pulse(12), SHOCKABLE), Scene(1, pulse(-33), ORGANISED), Scene(12, VF, SHOCKABLE)],
        rate_hz=250,
        lag=110,
    ),
    "postponing": Case(
        [
            Scene(8, SINUS, LIKELY_ORGANISED, HARD_HANDS, 0.97),
            Scene(2, SINUS, ORGANISED, HARD_HANDS, 0.97),
            Scene(11, VF, (0.81, 0.15, 0.04), HARD_HANDS, 0.97),
            Scene(14, SINUS, LIKELY_ORGANISED, HANDS, 0.97),
            Scene(8, NOISE_SPIKES, LIKELY_ORGANISED, HANDS, 0.97),
            Scene(16, SINUS, LIKELY_ORGANISED, SHARP_HANDS, 0.97),
        ]
    ),
    "verification": Case(
        [
            Scene(9, VF, SHOCKABLE, HANDS, 0.97),
            Scene(8, VF, SHOCKABLE),
            Scene(3, ASYSTOLE, SHOCKABLE),
        ],
        require_verification=True,
    ),
    "return": Case(
        [
            Scene(17, VF, SHOCKABLE),
            Scene(21, SINUS, ORGANISED),
            Scene(13, NARROW_TACHYCARDIA, SHOCKABLE),
            Scene(1, VF, (0.45, 0.5, 0.05)),
            Scene(13, VF, SHOCKABLE),
        ]
    ),
    "buried": Case(
        [
            Scene(9, ASYSTOLE, FLAT, HANDS, 0.97, 0.01),
            Scene(5, ASYSTOLE, FLAT, HANDS, 0.97, 0.06),
            Scene(4, ASYSTOLE, FLAT, HANDS, 0.97, 0.17),
            Scene(2, ASYSTOLE, (0.005, 0.03, 0.965), HANDS, 0.97, 0.17),
            Scene(1, ASYSTOLE, UNSURE, HANDS, 0.97, 0.17),
            Scene(3, VF, SHOCKABLE, HANDS, 0.97, 0.31),
            Scene(2, ASYSTOLE, FLAT, error_mv=0.11),
            Scene(6, SINUS, ORGANISED, HANDS, 0.97, 0.11),
            Scene(7, ASYSTOLE, ORGANISED, HANDS, 0.97, 0.11),
            Scene(4, SINUS, ORGANISED, HANDS, 0.97, 0.43),
        ]
    ),
    "interference": Case(
        [
            Scene(8, VF, SHOCKABLE, error_mv=0.01),
            *(
                Scene(2, ecg, rhythm, error_mv=0.01, faults=faults)
                for faults in (INTERFERENCE, CLIPPING, (0.8, 0.8), (0.45, 0.45))
                for ecg, rhythm in (
                    (VF, SHOCKABLE),
                    (VF, UNSURE),
                    (SINUS, ORGANISED),
                    (SINUS, LIKELY_ORGANISED),
                )
            ),
        ]
    ),
    "interruption": Case(
        [
            Scene(13, VF, SHOCKABLE),
            Scene(1, VF, SHOCKABLE, interrupted=True),
            Scene(12, VF, SHOCKABLE),
            Scene(1, level(np.nan), SHOCKABLE, interrupted=True),
            Scene(12, SINUS, ORGANISED),
        ]
    ),
}


def lines(case: Case) -> Iterator[str]:
    """The file's lines, with what the Python advisor answers."""
    step, lag = round(STEP_S * case.rate_hz), case.lag
    ends = step * np.cumsum([scene.steps for scene in case.scenes])
    times_s = np.split(np.arange(ends[-1]) / case.rate_hz, ends[:-1])
    parts = [(s.ecg(t), s.artifact(t)) for s, t in zip(case.scenes, times_s, strict=True)]
    heart, artifact = np.concatenate(parts, axis=1).round(3)
    ecg, late_artifact = (heart + artifact).round(3), np.r_[np.zeros(lag), artifact]
    held = Intake(case.rate_hz, case.rate_hz).push(ecg)

    settings = replace(SETTINGS, require_verification=case.require_verification)
    advisor = Advisor(case.rate_hz, settings)
    heading = {"format_version": 2, "rate_hz": case.rate_hz, "lag": lag, **asdict(settings)}
    yield "# " + " ".join(f"{name}={value:g}" for name, value in heading.items())
    yield ",".join(("ecg_mv", "artifact_mv", *GIVEN, "interrupted", *AdviceRow._fields[ANSWERS]))
    for end in range(1, len(ecg) + 1):
        # Adding zero turns -0 into 0.
        cells: list[object] = [f"{ecg[end - 1] + 0:g}", f"{late_artifact[end - 1] + 0:g}"]
        if end % step == 0:
            scene = case.scenes[np.searchsorted(ends, end)]
            answered = slice(max(end - step - lag, 0), max(end - lag, 0))
            if scene.interrupted:
                advisor.interrupt()
            row = advisor.step(
                end / case.rate_hz,
                scene.rhythm,
                scene.p_compressions,
                held[answered],
                held[answered] - artifact[answered],
                np.isnan(ecg[answered]),
                held[end - step : end],
                scene.error_mv,
                scene.faults,
            )
            given = (*scene.rhythm, scene.p_compressions, scene.error_mv, *scene.faults)
            rest = (*given, scene.interrupted, *row[ANSWERS])
            cells += [int(cell) if isinstance(cell, bool) else cell for cell in rest]
        yield ",".join(map(str, cells))


def with_defaults(text: str) -> str:
    """A port or the specification, with the defaults of `AdvisorSettings` in place of its own."""
    defaults = {
        name: json.dumps(value).removesuffix(".0")
        for name, value in vars(AdvisorSettings()).items()
    }

    def table(found: re.Match[str]) -> str:
        form, indent = (".{}\0=\0{},", "    ") if "Settings" in found[1] else ("{}:\0{},", "  ")
        entries = " ".join(form.format(*entry) for entry in defaults.items())
        filled = textwrap.fill(entries, 100, initial_indent=indent, subsequent_indent=indent)
        return found[1] + filled.replace("\0", " ") + "\n};"

    text = re.sub(r"(const (?:Settings )?DEFAULT_SETTINGS = \{\n).*?\};", table, text, flags=re.S)
    for name, value in defaults.items():
        text = re.sub(rf"(?<=`{name}` = )(true|false|\d+(\.\d+)?)", value, text)
    return text


COPIES = [
    ROOT / x for x in ("examples/c/advisor.c", "examples/javascript/advisor.js", "docs/advice.md")
]

if __name__ == "__main__":
    for name, case in CASES.items():
        (ROOT / f"examples/advisor_vectors/{name}.csv").write_text("\n".join(lines(case)) + "\n")
    for path in COPIES:
        path.write_text(with_defaults(path.read_text("utf-8")), "utf-8")
