"""What a channel's name says that it is."""

import re
import unicodedata

REFERENCE_KINDS = ("impedance", "acceleration", "depth", "pressure")

# Monitors measure breathing as the chest's impedance, through the ECG's electrodes.
_BREATHING = r"^resp(iration)?( (wave|waveform|signal))?$"
_KINDS = {
    "impedance": rf"impedan|\b(imp|tti|ti|tth|z ?pads|pads ?z)\b|{_BREATHING}",
    "acceleration": r"accel|acceler|beschleunig|\bacc[xyz]?\b",
    "depth": r"depth|displacement|tiefe|\bcd\b",
    "pressure": r"pressure|druck|\b(force|kraft|abp|ibp|art|aop|bp)\b",
    "co2": r"co ?2\b|capno",
}
# Most wanted first. Defibrillators analyse the pads, and the pads resemble lead II.
_ECG_NAMES = (
    r"^(defib |combo |ecg |ekg )?(pads?|paddles?)( generic| ecg| ekg)?$|^shock ?electrodes$",
    r"^(raw )?(ecg|ekg)( raw| signal)?$",
    r"^((ecg|ekg) ?)?((lead|ableitung) ?)?(ml ?)?ii$",
    r"ecg|ekg|\b(pads|paddles)\b",
    r"^(lead|ableitung)\b|^(ml ?)?(i|iii)$|^(av[rlf]|m?v[1-6]|mcl ?[1-6]?)$",
)
_DERIVED = re.compile(
    r"\b(rate|freq(uency)?|frequenz|hr|rr|bpm|mean|avg|average|median|min|max|peak|target"
    r"|sys(tolic)?|dias?(tolic)?|nibp|cuff|quality|sqi|status|state|valid|flags?|events?|markers?"
    r"|alarms?|annotations?|labels?|rhythm|gain|off|contact)\b"
)
_TIME = re.compile(
    r"^(t|ts)$|\b(time|times|timestamps?|datetime|date|elapsed|clock|uhrzeit|zeit|zeitstempel"
    r"|datum|temps|tiempo|tempo|tijd|tid)\b"
)
_COUNTER = re.compile(
    r"^(index|idx|n|no|nr|row|samples?|sample ?(no|nr|number|index|idx|id)|unnamed \d+)$"
)
_RATE = re.compile(r"^(fs|sr|sfreq|srate|rate|sampl(e|ing) ?(rate|freq(uency)?)|abtastrate)( hz)?$")


def plain(text: str) -> str:
    """Lower-case words with single spaces, so that `ECG_Lead-II` equals `ecg lead ii`."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u")
    return " ".join(re.findall(r"[^\W_]+", folded))


def kind_of(name: str) -> str | None:
    """One of `REFERENCE_KINDS`, or `co2`, or None for any other name."""
    words = plain(name)
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)


def is_breathing(name: str) -> bool:
    """Whether the name is that of a monitor's breathing curve."""
    return bool(re.search(_BREATHING, plain(name)))


def is_derived(name: str) -> bool:
    """Whether the name is that of a figure about a signal, as `ART_MEAN` and `ECG quality` are."""
    return bool(_DERIVED.search(plain(name)))


def ecg_rank(name: str) -> int | None:
    """How well the name fits the ECG to analyse, 0 being best; None if it names no ECG."""
    if kind_of(name):
        return None
    words = plain(name)
    return next((i for i, pattern in enumerate(_ECG_NAMES) if re.search(pattern, words)), None)


def is_time(name: str) -> bool:
    """Whether a column of this name holds times or dates."""
    return bool(_TIME.search(plain(name)))


def is_counter(name: str) -> bool:
    """Whether a column of this name numbers the rows."""
    return bool(_COUNTER.match(plain(name)))


def is_rate(name: str) -> bool:
    """Whether a value of this name is the sampling rate."""
    return bool(_RATE.match(plain(name)))
