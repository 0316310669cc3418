import hashlib
import io
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cpr_dl import InputError
from cpr_dl.datasets.downloads import Download, public_downloads
from cpr_dl.datasets.fetch import fetch
from cpr_dl.datasets.folder import table_rows

CONTENT = bytes(range(256)) * 1000


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.ranges.append(self.headers["Range"])
        if server.refusals:
            status, retry_after = server.refusals.pop(0)
            self.send_response(status)
            if retry_after:
                self.send_header("Retry-After", retry_after)
            return self.end_headers()
        if self.path not in server.files:
            return self.send_error(404)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.resumes else 0
        body = server.files[self.path][start:]
        if not body:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(body[: server.hangs_up_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.ranges = {"/a.dat": CONTENT}, []
        running.resumes, running.hangs_up_after = True, None
        running.refusals, running.waits_s = [], []
        monkeypatch.setattr("cpr_dl.datasets.fetch.sleep", running.waits_s.append)
        running.url = f"http://127.0.0.1:{running.server_port}"
        digest = hashlib.sha256(CONTENT).hexdigest()
        running.wanted = [Download("cudb", "db/a.dat", f"{running.url}/a.dat", 256000, digest)]
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield running
        running.shutdown()


def test_a_file_is_fetched_once_with_progress(server, tmp_path):
    arrived = []
    assert fetch(server.wanted, tmp_path, arrived.append) == server.wanted
    assert sum(arrived) == len(CONTENT)
    assert fetch(server.wanted, tmp_path) == []
    assert server.ranges == [None]
    assert [file.read_bytes() for file in (tmp_path / "db").iterdir()] == [CONTENT]


def test_a_broken_download_resumes_within_a_run_and_in_the_next(server, tmp_path):
    server.hangs_up_after = 70000
    with pytest.raises(InputError, match="again to resume"):
        fetch(server.wanted, tmp_path)
    assert not (tmp_path / "db/a.dat").exists()
    fetch(server.wanted, tmp_path)
    assert server.ranges == [None, "bytes=70000-", "bytes=140000-", "bytes=210000-"]
    assert (tmp_path / "db/a.dat").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("resumes", "left_over"),
    [(False, CONTENT[:99]), (True, b"damaged"), (True, CONTENT), (True, CONTENT * 2)],
    ids=["no ranges", "damaged", "complete", "too long"],
)
def test_any_left_over_part_ends_as_the_right_file(server, tmp_path, resumes, left_over):
    server.resumes = resumes
    (tmp_path / "db").mkdir()
    (tmp_path / "db/a.dat.part").write_bytes(left_over)
    fetch(server.wanted, tmp_path)
    assert (tmp_path / "db/a.dat").read_bytes() == CONTENT


@pytest.mark.parametrize(("files", "cause"), [({"/a.dat": b"log in"}, "checksum"), ({}, "404")])
def test_a_wrong_or_missing_file_leaves_nothing(server, tmp_path, files, cause):
    server.files = files
    with pytest.raises(InputError, match=cause):
        fetch(server.wanted, tmp_path)
    assert not any((tmp_path / "db").iterdir())


def several(server, count):
    return [replace(server.wanted[0], path=f"db/{number}.dat") for number in range(count)]


@pytest.mark.parametrize(
    ("refusals", "waits_s"),
    [
        ([(503, ""), (500, "")], [2, 8]),
        ([(429, "40")], [40]),
        ([(429, "soon")], [2]),
        ([(503, "Thu, 01 Jan 1970 00:01:00 GMT")], [50]),
    ],
)
def test_a_busy_server_is_given_time(server, tmp_path, monkeypatch, refusals, waits_s):
    monkeypatch.setattr("cpr_dl.datasets.fetch.time", lambda: 10.0)
    server.refusals = list(refusals)
    assert fetch(server.wanted, tmp_path) == server.wanted
    assert server.waits_s == waits_s


def test_a_file_that_fails_costs_only_itself(server, tmp_path):
    (tmp_path / "db").mkdir()
    (tmp_path / "db/2.dat").write_text("mine")
    server.refusals = [(404, ""), *[(503, "")] * 3]
    with pytest.raises(InputError, match=r"404.*3 files are not in place; 1 were fetched"):
        fetch(several(server, 4), tmp_path)
    assert (tmp_path / "db/3.dat").read_bytes() == CONTENT
    assert len(server.ranges) == 1 + 3 + 1


@pytest.mark.parametrize(("refusal", "requests"), [((503, ""), 9), ((429, "86400"), 1)])
def test_a_server_that_is_down_or_asks_for_a_long_rest_is_left(server, tmp_path, refusal, requests):
    server.refusals = [refusal] * 99
    with pytest.raises(InputError, match="20 files are not in place"):
        fetch(several(server, 20), tmp_path)
    assert len(server.ranges) == requests
    assert sum(server.waits_s) <= 30


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_the_noise_headers_are_taken_with_either_line_end(server, data_dir, tmp_path, line_end):
    headers = [d for d in public_downloads(["nstdb"], server.url) if d.path.endswith(".hea")]
    for header in headers:
        lines = (data_dir / header.path).read_bytes().splitlines()
        server.files[f"/{header.path}"] = b"".join(line + line_end for line in lines)
    assert len(fetch(headers, tmp_path)) == 3
    assert fetch(headers, tmp_path) == []


def test_every_listed_record_can_be_fetched():
    fetched = {download.path.rpartition(".")[0] for download in public_downloads()}
    assert {f"{row['database']}/{row['record']}" for row in table_rows("splits.csv")} <= fetched


def test_a_different_file_in_the_way_is_kept(server, tmp_path):
    (tmp_path / "db").mkdir()
    (tmp_path / "db/a.dat").write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        fetch(server.wanted, tmp_path)
    assert (tmp_path / "db/a.dat").read_text() == "mine"


def test_the_lifepak_tar_becomes_a_zip_checked_by_its_samples(server, tmp_path):
    parts = {
        "LP15_Continuous.xml": b"<a/>",
        "LP15_Continuous_Waveform.xml": b"<Data>1,2</Data><Data>3</Data>",
        "LP15_CprEventLog.xml": b"<b/>",
        "._LP15_CprEventLog.xml": b"a resource fork",
    }
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, text in parts.items():
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text))
    server.files = {"/t": packed.getvalue()}
    digest = hashlib.sha256(b"1,2;3").hexdigest()
    fetch([Download("lifepak15", "case.zip", f"{server.url}/t", 1, digest, "samples")], tmp_path)
    with zipfile.ZipFile(tmp_path / "case.zip") as archive:
        assert archive.read("case_CprEventLog.xml") == b"<b/>"


def test_the_publishers_addresses():
    urls = {download.path: download.url for download in public_downloads()}
    assert urls["mitdb/100.dat"] == "https://physionet.org/files/mitdb/1.0.0/100.dat"
    assert urls["cpr/lifepak15/case.zip"].endswith("227c1/tests/data/LP15.tar.gz")
    assert urls["ludb/41.dat"] == "https://physionet.org/files/ludb/1.0.1/data/41.dat"
    assert urls["challenge2015/a123l.mat"].endswith("challenge-2015/1.0.0/training/a123l.mat")
    assert urls["cardially/000875.json"].endswith("89c7/data/mockhealthkit/high_risk/000875.json")


def test_the_checksums_are_those_of_the_data_folder(server, data_dir):
    assert fetch(public_downloads(mirror=server.url), data_dir) == []


def test_the_command_fetches_from_a_mirror_and_says_what_to_cite(
    server, data_dir, tmp_path, run_cli
):
    path = "cpr/zoll_x/case.json.bz2"
    server.files = {f"/{path}": (data_dir / path).read_bytes()}
    code, out, _ = run_cli("data", "fetch", tmp_path, "--only", "zoll_x", "--mirror", server.url)
    assert code == 0
    assert "vitabel" in out
    assert (tmp_path / path).read_bytes() == server.files[f"/{path}"]


def test_an_unknown_dataset_is_refused(server, tmp_path, run_cli):
    code, _, err = run_cli("data", "fetch", tmp_path, "--only", "mit", "--mirror", server.url)
    assert (code, "mitdb" in err, server.ranges) == (2, True, [])
