import os
from pathlib import Path

import pytest

from cpr_dl.cli import main


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("CPR_DL_DATA")
    if not folder:
        pytest.skip("needs the real recordings: point CPR_DL_DATA at their folder")
    assert Path(folder).is_dir(), f"CPR_DL_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def zoll(data_dir):
    from cpr_dl import read

    return read(data_dir / "cpr/zoll_x/case.json.bz2")


@pytest.fixture
def run_cli(capsys):
    """Run `cpr-dl` in this process; returns (exit code, stdout, stderr)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
