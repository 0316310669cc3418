"""How a case's figures were made, as a paragraph for a paper."""

from collections.abc import Iterator

from cpr_dl.analysis.compressions.periods import SHORTEST_PAUSE_S
from cpr_dl.analysis.compressions.quality import GUIDELINE_DEPTH_MM, GUIDELINE_RATE_PER_MIN
from cpr_dl.analysis.shock_success import SEARCH_S, SEGMENT_S
from cpr_dl.analysis.vf.measures import AMSA_BAND_HZ
from cpr_dl.cases.case import Case
from cpr_dl.cases.provenance import made_by

_SOURCES = {
    "device log": "the device's log",
    "ECG": "the ECG",
    "given": "times entered by the investigators",
    "corrected": "times entered by the investigators",
    "device mark": "the team's marks on the device",
}


def methods_paragraph(case: Case) -> str:
    """Only what was done to this case, in the past tense."""
    return " ".join(_sentences(case))


def _sentences(case: Case) -> Iterator[str]:
    def named(*sources: str) -> str:
        names = list(dict.fromkeys(_SOURCES.get(one, f"the {one} signal") for one in sources))
        return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))

    helped = f", with the {case.reference} signal as a reference" if case.reference else ""
    yield f"The recording was analysed with {made_by(case.weights)}."
    yield f"The neural network {case.model} classified the rhythm through compressions{helped}."
    yield f"Compression artifact was removed from the ECG by {case.strips_model or case.model}."
    if case.compressions.sources:
        yield f"Chest compressions were identified from {named(*case.compressions.sources)}."
        yield (
            f"A pause was more than {SHORTEST_PAUSE_S:g} s without compressions. The compression "
            "fraction was the time with compressions divided by the time from the first "
            "compression to the last, or to an adjoining shock, leaving out time with circulation "
            "and time in which compressions could not be observed."
        )
        depth = ""
        if source := case.quality.depth_source:
            yield f"Compression depth was taken from {named(source)}."
            depth = " and {:g}-{:g} mm".format(*GUIDELINE_DEPTH_MM)
        rate = "{:g}-{:g}/min".format(*GUIDELINE_RATE_PER_MIN)
        yield f"Compressions other than mechanical ones were compared with {rate}{depth}."
    if case.ventilation.source == "capnogram":
        yield "Breaths were detected in the capnogram, and EtCO2 was the highest CO2 before each."
    elif case.ventilation.source:
        yield "EtCO2 was taken from the device's trend."
    if marked := [one.source for one in case.circulation if not one.suggested]:
        yield f"Spontaneous circulation was taken from {named(*marked)}."
    if suggested := {one.source for one in case.circulation if one.suggested}:
        least_s = case.no_flow.assumptions.circulation_s
        co2 = ", and a rising or normal EtCO2 where that was recorded"
        yield (
            "Spontaneous circulation was presumed, without clinical confirmation, from an "
            f"organised rhythm without compressions for at least {least_s:g} s"
            f"{co2 if 'rhythm and EtCO2' in suggested else ''}."
        )
    if case.no_flow.shocks:
        yield f"Shocks were taken from {named(case.shock_source)}."
        yield (
            f"AMSA ({AMSA_BAND_HZ[0]:g}-{AMSA_BAND_HZ[1]:g} Hz) was measured on the last "
            f"{SEGMENT_S:g} s of VF in a pause within {SEARCH_S:g} s before each shock, or else on "
            "the cleaned ECG during compressions."
        )
    if corrected := case.corrections.corrected:
        yield f"Manual corrections were made to: {', '.join(corrected)}."
    else:
        yield "No result was corrected by hand."
