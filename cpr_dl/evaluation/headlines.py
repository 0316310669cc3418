"""The figures that a model is chosen by: harm, then advice, then decibels."""

from collections.abc import Collection
from typing import NamedTuple

from cpr_dl.evaluation.measures import Question


class Headline(NamedTuple):
    """`topic` is "harm", "advice" or "restoration"."""

    topic: str
    title: str
    question: Question


def headlines(sources: Collection[str]) -> list[Headline]:
    """The headline figures of a run whose ECG is from those sources.

    Hearts in intensive care and VF in the field are the hard cases, so where a run has them, the
    easier sources are not let in to thin them out.
    """
    icu = "challenge2015" if "challenge2015" in sources else "all"
    field, vf = ("cardially", "Field VF") if "cardially" in sources else ("all", "VF")
    erased = Question("erased_pct", "hearts", icu)
    on_hearts = erased._replace
    right, gain = Question("forced_correct_pct"), Question("mean_delta_snr_db")
    fast = right._replace(rhythm="asystole", artifact="fast_real")
    fast_title = "Asystole under real artifacts at 150-170/min"
    harm = {
        "Beating heart loses half its power, %": erased,
        "Beating heart loses half, with its impedance, %": on_hearts(reference="impedance"),
        "Beating heart loses half, with its arterial pressure, %": on_hearts(reference="pressure"),
        "Beating heart is called asystole, %": on_hearts(measure="named_asystole_pct"),
        "Beating heart gets a shock advised, %": on_hearts(measure="ever_shocked_pct"),
        f"{fast_title}, Sp %": fast,
        f"{fast_title}, with a reference, Sp %": fast._replace(reference="given"),
        "Synthetic asystole under real artifacts at 150-170/min, Sp %": fast._replace(
            source="synthetic"
        ),
        f"{vf} with no compressions comes back, median SNR dB": Question(
            "median_output_snr_db", source=field, rhythm="vf", artifact="none"
        ),
    }
    advice = {
        f"{vf} under compressions, Se %": right._replace(source=field, rhythm="vf"),
        f"{vf} under compressions, undecided as a miss, Se %": Question(
            "advised_correct_pct", source=field, rhythm="vf"
        ),
        "Shockable rhythms under compressions, Se %": right._replace(rhythm="shockable"),
        "Organised rhythms under compressions, Sp %": right._replace(rhythm="organised"),
        "Organised rhythms under real artifacts, Sp %": right._replace(
            rhythm="organised", artifact="real"
        ),
        "Organised rhythms with no compressions, Sp %": on_hearts(measure=right.measure),
        "Undecided under compressions, %": Question("undecided_pct"),
        "Asystole under compressions is named so, with a reference, %": Question(
            "named_asystole_pct", rhythm="asystole", reference="given"
        ),
        "Real compressions over VF, Se %": right._replace(part="real", rhythm="shockable"),
        "Real compressions over organised rhythms, Sp %": right._replace(
            part="real", rhythm="organised"
        ),
        "Real compressions over asystole, Sp %": right._replace(part="real", rhythm="asystole"),
    }
    real = gain._replace(artifact="real")
    restoration = {
        "Mean ΔSNR, real artifacts, dB": real,
        f"{vf} under real artifacts, mean ΔSNR, dB": real._replace(source=field, rhythm="vf"),
        "Mean ΔSNR, pooled artifacts, dB": gain,
        "Mean ΔSNR, pooled artifacts, with a reference, dB": gain._replace(reference="given"),
        "Mean ΔSNR, with a useless reference, dB": gain._replace(reference="useless"),
    }
    topics = {"harm": harm, "advice": advice, "restoration": restoration}
    return [Headline(topic, *line) for topic, lines in topics.items() for line in lines.items()]
