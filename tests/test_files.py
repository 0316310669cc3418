import subprocess
import sys

import pytest

from cpr_dl import InputError
from cpr_dl.files import whole_output


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_output(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with whole_output(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_an_impossible_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"), whole_output(tmp_path / "file/x"):
        pass


def test_standard_output_is_added_to_and_not_replaced(capfd):
    print("earlier", flush=True)
    with whole_output("/dev/stdout") as draft:
        draft.write_text("later")
    assert capfd.readouterr().out == "earlier\nlater"


def test_the_next_write_removes_a_killed_command_s_draft_and_no_other(tmp_path):
    script = (
        "import sys; from cpr_dl.files import whole_output\n"
        "with whole_output(sys.argv[1]) as draft:\n"
        "    draft.write_text('late'); print(flush=True); sys.stdin.read()"
    )
    (tmp_path / ".draft-chapter1").mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", script, tmp_path / "killed"], **pipes) as killed,
        subprocess.Popen([sys.executable, "-c", script, tmp_path / "slow"], **pipes) as slow,
    ):
        assert killed.stdout.readline() and slow.stdout.readline()
        killed.kill()
        killed.wait()
        assert len(list(tmp_path.iterdir())) == 3
        with whole_output(tmp_path / "next") as draft:
            draft.write_text("new")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".draft-chapter1", "next", "slow"]
