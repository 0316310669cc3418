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
    "pressure": r"pressure|druck|\b(force|kraft|(abp|ibp|art)\d?|aop|bp)\b",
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
    r"\b(rate|freq(uency)?|frequenz|hr|rr|bpm|mean|avg|average|median|min|max|peaks?|target"
    r"|sys(tolic)?|dias?(tolic)?|nibp|cuff|quality|sqi|status|state|valid|flags?|events?|markers?"
    r"|alarms?|annotations?|labels?|beats?|off|contact|connected)\b"
)
_OTHER_SIGNAL = re.compile(
    r"\b(resp|respiration|edr|eeg|emg|eog|eda|pleth|ppg|spo2|sao2|temp|temperature|flow|cvp"
    r"|gyro|gyroscope|imu|magnetometer|gsr|bvp|pcg|audio)\b"
)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_TIME = re.compile(
    r"^(t|ts)$|\b(time|times|timestamps?|datetime|date|elapsed|clock|uhrzeit|zeit|zeitstempel"
    r"|datum|temps|tiempo|tempo|tijd|tid)\b"
)
_LENGTH_OF_TIME = re.compile(r"\b(since|until|to|rise|duration|pause|delay|qt|remaining|series)\b")
_COUNTER = re.compile(
    r"^(index|idx|n|no|nr|row|n?seq|samples?|sample ?(no|nr|number|index|idx|id)|unnamed \d+)$"
)
# A bare "rate" is as often that of the heart or of the compressions.
_RATE = re.compile(
    r"^(fs|sr|sfreq|srate|fsample|rate hz|samp(le|ling)? ?(rate|freq(uency)?)|abtast(rate|frequenz)"
    r"|messrate|samples per second|fr.quence d .chantillonnage|frecuencia de muestreo)( hz)?$"
)
_INTERVAL = re.compile(r"^(dt|delta [tx]|isi|(sampl(e|ing) ?)(interval|period)|abtastintervall)$")
_IDENTITY = re.compile(
    r"^(participant|subject|subj|patient|pat|person|proband|animal|pig|case|record|recording"
    r"|episode|session|trial|file|filename|channel|chan|ch|pid|id)( ?(id|no|nr|number|name|code))?$"
    r"|^(?!packet|frame|beat|event|sample|row)\w+ id$"
)


def plain(text: str) -> str:
    """Lower-case words with single spaces, so that `ECG_Lead-II` equals `ecg lead ii`."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace("\u03bc", "u")
    return " ".join(re.findall(r"[^\W_]+", folded))


def words(name: str) -> str:
    """As `plain`, but `EcgStatus` is two words."""
    return plain(_WORD_START.sub(" ", name))


def kind_of(name: str) -> str | None:
    """One of `REFERENCE_KINDS`, or `co2`, or None for any other name."""
    text = plain(name)
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)


def is_breathing(name: str) -> bool:
    """Whether the name is that of a monitor's breathing curve."""
    return bool(re.search(_BREATHING, plain(name)))


def is_derived(name: str) -> bool:
    """Whether the name is that of a figure about a signal, as `ART_MEAN` and `ECG quality` are."""
    return bool(_DERIVED.search(words(name)))


def is_other_signal(name: str) -> bool:
    """Whether the name rules out an ECG, as `EEG`, `ECG Resp` and `ECG quality` do."""
    return bool(kind_of(name) or is_derived(name) or _OTHER_SIGNAL.search(plain(name)))


def ecg_rank(name: str) -> int | None:
    """How well the name fits the ECG to analyse, 0 being best; None if it names no ECG."""
    if is_other_signal(name):
        return None
    text = plain(name)
    return next((i for i, pattern in enumerate(_ECG_NAMES) if re.search(pattern, text)), None)


def is_time(name: str) -> bool:
    """Whether a column of this name holds times or dates, and no lengths of time."""
    text = words(name)
    signal = re.sub(r"^ts? | ts?$", "", text)
    if signal != text and (kind_of(signal) or ecg_rank(signal) in (0, 1, 2)):  # as in t_ecg
        return True
    return bool(_TIME.search(text) and not _LENGTH_OF_TIME.search(text))


def has_meaning(name: str) -> bool:
    """Whether the name is that of a time, an ECG or a reference."""
    return is_time(name) or ecg_rank(name) is not None or bool(kind_of(name))


def is_counter(name: str) -> bool:
    """Whether a column of this name numbers the rows."""
    return bool(_COUNTER.match(plain(name)))


def is_rate(name: str) -> bool:
    """Whether a value of this name is the sampling rate."""
    return bool(_RATE.match(plain(name)))


def is_interval(name: str) -> bool:
    """Whether a value of this name is the time from one sample to the next."""
    return bool(_INTERVAL.match(plain(name)))


def is_identity(name: str) -> bool:
    """Whether a column of this name says whose, or which channel's, each row is."""
    return bool(_IDENTITY.match(words(name)))
