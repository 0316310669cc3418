from cpr_dl.datasets.spans import Source, Span
from cpr_dl.synthesis.ecg.bank import fingerprint


def test_a_change_in_any_file_that_a_wfdb_header_names_changes_the_fingerprint(tmp_path):
    header, samples = tmp_path / "bed.hea", tmp_path / "bed.mat"
    header.write_text("bed 1 250 2\nbed.mat 16+24 200/mV 16 0 0 0 0 II\n")
    spans = [Span(Source("bed", header), "Anna", "train", 0.0, 10.0, "sinus", "none")]
    found, released = set(), set()
    for contents in (b"before", b"after"):
        samples.write_bytes(contents)
        found.add(fingerprint(spans))
        released.add(fingerprint(spans, with_references=False))
    # A run of an earlier release must still know its own data.
    assert (len(found), len(released)) == (2, 1)
