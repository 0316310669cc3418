"""Runs the walk-throughs in docs/, so that what a reader copies from them works.

The language of a fenced block says what is done with it. `sh`: its `cpr-dl` lines are run.
`python`: it is run, and shares its names with the page's later blocks. A language and a file's
name, as in `csv cases.csv`: it is saved under that name. Anything else is only shown.
"""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
FENCED_BLOCK = re.compile(r"^```(\w*) *(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def commands_in(block):
    """The arguments of each `cpr-dl` line."""
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words[1:] for words in lines if words[:1] == ["cpr-dl"]]


@pytest.fixture
def walkthrough(run_cli, tmp_path, monkeypatch):
    """Follows a page in `tmp_path`, and returns each command's (arguments, stdout, stderr).

    `adapt` may change a command's arguments, to make it smaller, or return None to leave it out.
    """
    monkeypatch.chdir(tmp_path)

    def follow(page, adapt=lambda arguments: arguments):
        results, names = [], {}
        for language, file_name, block in FENCED_BLOCK.findall((DOCS / page).read_text("utf-8")):
            if file_name:
                Path(file_name).write_text(block, "utf-8")
            elif language == "python":
                exec(compile(block, page, "exec"), names)
            elif language == "sh":
                for arguments in filter(None, map(adapt, commands_in(block))):
                    code, out, err = run_cli(*arguments)
                    assert code == 0, f"cpr-dl {' '.join(map(str, arguments))}\n{err}"
                    results.append((arguments, out, err))
        assert results, f"{page} has no cpr-dl command in a block marked sh"
        return results

    return follow


@pytest.fixture
def python_example():
    """Runs the one Python block of a page that holds those words, and returns its names."""

    def run(page, words):
        blocks = FENCED_BLOCK.findall((DOCS / page).read_text("utf-8"))
        (block,) = (text for language, _, text in blocks if language == "python" and words in text)
        exec(compile(block, page, "exec"), names := {})
        return names

    return run
