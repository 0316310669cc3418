"""Small made-up files in each format."""

import gzip
import json
import struct

import numpy as np
import pytest

PRIVATE = "Mustermann"


@pytest.fixture(scope="session")
def ecg_mv():
    """Six seconds at 250 Hz, in steps of 2.5 µV."""
    return np.round(400 * np.sin(np.arange(1500) / 7) + 90 * np.cos(np.arange(1500) / 3)) / 400


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def zoll_json(ecg_mv):
    """A case whose frames, stamped as given, each hold the next 3 s of `ecg_mv`."""

    def wave(wave_type, sample_us, samples):
        record = {"WaveType": wave_type, "SampleTime": sample_us, "UnpackedSamples": samples}
        return {"WaveRec": record | {"SampleStatus": [8] * len(samples)}}

    def build(stamps_ms=(10_000, 13_008)):
        scales = [(1, 1, 2500), (22, 1, 2500), (15, 2, 10), (23, 3, 5925)]
        channels = [{"ChanType": c, "ScalarType": t, "Scalar": s} for c, t, s in scales]
        records = [
            {"PatientInfo": {"LastName": PRIVATE, "Note": '[[ "{{ \\' * 50}},
            {"DataChannels": {"DataChannel": channels}},
            {"CprCompression": {"TimeStamp": 11_500, "StdHdr": {"MsecTime": 11_000}}},
            {"DefibFireEvt": {"StdHdr": {"MsecTime": 14_250}}},
            {"SnapshotRpt": {"Waveform": [wave(1, 4000, [9] * 5)]}},
            {"CprAccelWaveRec": {"StdHdr": {"MsecTime": 11_000}, **wave(30, 2e6, [*range(500)])}},
        ]
        frames = np.round(ecg_mv * 400).astype(int).reshape(2, -1)
        for stamp_ms, counts in zip(stamps_ms, frames, strict=True):
            waves = [wave(2, 4000, []), wave(1, 4000, counts.tolist())]
            waves += [wave(22, 4000, (-counts).tolist()), wave(15, 8000, [350] * 375)]
            records.append({"ContinWaveRec": {"StdHdr": {"MsecTime": stamp_ms}, "Waveform": waves}})
        return json.dumps({"ZOLL": {"FullDisclosure": [{"FullDisclosureRecord": records}]}})

    return build


@pytest.fixture(scope="session")
def lifepak_files(ecg_mv):
    """Two segments of 2 s at 125 Hz around a shock, the ECG's sixth sample missing."""

    def segment(offset, rate_hz, unit, values):
        data = ",".join("" if np.isnan(value) else f"{value:g}" for value in values)
        return (
            f"<Waveforms><XValues><XOffset>{offset}</XOffset><SampleRate>{rate_hz}</SampleRate>"
            f"<NumberOfSamples>{len(values)}</NumberOfSamples></XValues>\n<YValues unit='{unit}'>"
            f"<RealValue><Scale>0,5</Scale><Data>{data}</Data></RealValue></YValues></Waveforms>\n"
        )

    def build(split_impedance=True, root_attributes=""):
        pads = 2 * ecg_mv[:500]
        pads[5] = np.nan
        impedance = segment("01:00:00.000", 50, "Ohm", np.arange(100 if split_impedance else 300))
        impedance += segment("01:00:04.000", 50, "Ohm", np.arange(100)) * split_impedance
        channels = {
            "CO2": segment("01:00:00.000", 40, "mmHg", [np.nan] * 3),
            "Impedance": impedance,
            "Paddles (Generic)": segment("01:00:00.000", 125, "mV", pads[:250])
            + segment("01:00:04.000", 125, "mV", pads[250:]),
        }
        waveforms = (
            f'<?xml version="1.0" encoding="Windows-1252"?>\n<ECGRecord {root_attributes}>'
            f"<Comment>Jörg {PRIVATE}</Comment><Record>\n"
            + "".join(
                f"<RecordData><Channel>{name}</Channel>{segments}</RecordData>\n"
                for name, segments in channels.items()
            )
            + "</Record></ECGRecord>"
        )
        events = "".join(
            f'<Event Type="{kind}"><ElapsedTime>{time}</ElapsedTime></Event>'
            for kind, time in [("ChestCompression", "PT1H0.5S"), ("Defib", "PT1H0M2,25S")]
        )
        return {
            "case_Continuous_Waveform.xml": waveforms.encode("cp1252"),
            "case_Continuous.xml": f"<Report><Patient>{PRIVATE}</Patient></Report>".encode(),
            "case_CprEventLog.xml": f"<Report><Events>{events}</Events></Report>".encode(),
        }

    return build


@pytest.fixture(scope="session")
def zoll_xml(zoll_json):
    """The case of `zoll_json`, as XML."""

    def element(tag, value):
        if isinstance(value, dict):
            value = "".join(element(name, inner) for name, inner in value.items())
        elif isinstance(value, list) and tag in ("UnpackedSamples", "SampleStatus"):
            value = " ".join(map(str, value))
        elif isinstance(value, list):
            return "".join(element(tag, item) for item in value)
        return f"<{tag}>{value}</{tag}>"

    records = json.loads(zoll_json())["ZOLL"]["FullDisclosure"][0]["FullDisclosureRecord"]
    body = "".join(element(*next(iter(record.items()))) for record in records)
    return f'<?xml version="1.0"?><ZOLL><FullDisclosure>{body}</FullDisclosure></ZOLL>'.encode()


@pytest.fixture(scope="session")
def vital_file(ecg_mv):
    """Lead II in packets of a second, the fourth of which is lost, and a heart rate."""

    def packet(kind, body):
        return struct.pack("<BI", kind, len(body)) + body

    def track(number, kind, sample_type, *texts):
        named = b"".join(struct.pack("<I", len(text)) + text for text in texts)
        scale = struct.pack("<12xfdd5x", 250, 0.0025, -1)
        return packet(0, struct.pack("<HBB", number, kind, sample_type) + named + scale)

    content = b"VITA" + struct.pack("<IH10x", 3, 10)
    content += track(1, 2, 1, b"HR", b"/min") + track(2, 1, 5, b"ECG_II", b"mV")
    for second, counts in enumerate(np.round(400 * ecg_mv + 400).astype("<i2").reshape(6, -1)):
        content += packet(1, struct.pack("<HdHf", 10, 1.7e9 + second, 1, 60))
        samples = struct.pack("<HdHI", 10, 1.7e9 + second, 2, 250) + counts.tobytes()
        content += packet(1, samples) * (second != 3)
    return gzip.compress(content)
