"""Every public name, argument, command, flag and config key of each release still answers."""

import inspect
import re
import subprocess
import sys
from collections import defaultdict
from functools import reduce
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

from cpr_dl.cli import build_app
from cpr_dl.training.launch import compose

HERE = Path(__file__).parent
# The second, hand-written graph of tasnet went on purpose, and had no use outside `export`.
REMOVED = "cpr_dl.training.fusion"
# Only the encoder makes this record. Its field `views` is now `spectra`, and can be read as either.
RENAMED = {
    "cpr_dl.models.encoder:Frames(fine, views, recent, level)": "cpr_dl.models.encoder:Frames.views"
}


def lines_of(file):
    """Of 0.1.0, whose files are here, and of each later release, in its folder."""
    texts = (path.read_text() for path in sorted(HERE.rglob(file)))
    return list(dict.fromkeys(line for text in texts for line in text.splitlines()))


BY_MODULE = defaultdict(list)
for entry in lines_of("names.txt"):
    if not entry.startswith(REMOVED):
        BY_MODULE[entry.partition(":")[0]].append(RENAMED.get(entry, entry))


def rows(file):
    found = defaultdict(list)
    for subject, _, words in (line.partition(":") for line in lines_of(file)):
        found[subject] += words.split()
    return found


def check_call(thing, parameters):
    """Call it as users could: with the least, with all by name, and with all that can by place."""
    signature = inspect.signature(thing)
    placed = [x.rstrip("=") for x in re.findall(r"\w+=?", parameters.partition("*")[0])]
    only_placed, _, nameable = parameters.rpartition("/")
    first = re.findall(r"\w+", only_placed)
    words = re.findall(r"(?<![*\w])\w+=?", nameable)
    signature.bind(*first, **dict.fromkeys(x for x in words if not x.endswith("=")))
    signature.bind(*first, **dict.fromkeys(x.rstrip("=") for x in words))
    for name, value in signature.bind_partial(*placed).arguments.items():
        assert name == value, f"the place of {value} now holds {name}"


@pytest.mark.parametrize("module", BY_MODULE)
def test_names_answer_at_their_old_paths_and_take_their_old_arguments(module):
    faults = []
    for entry in BY_MODULE[module]:
        name, is_callable, parameters = entry.partition("(")
        try:
            thing = resolve_name(name)
            if is_callable:
                check_call(thing, parameters)
        except (AssertionError, AttributeError, ImportError, TypeError) as error:
            faults.append(f"{entry}: {error}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(("path", "flags"), rows("flags.txt").items())
def test_commands_take_their_old_flags(path, flags):
    root = typer.main.get_command(build_app())
    command = reduce(lambda group, name: group.commands[name], path.split()[1:], root)
    assert set(flags) <= {flag for x in command.params for flag in (*x.opts, *x.secondary_opts)}


def keys_of(tree, path=""):
    for key, value in tree.items():
        yield path + key
        yield from keys_of(value, f"{path}{key}.") if isinstance(value, dict) else ()


@pytest.mark.parametrize("choice", rows("config_keys.txt"))
def test_configs_have_their_old_keys(choice):
    own = ["model.file=own.py", "model.network.architecture=own"] * (choice == "model=custom")
    config = compose([choice, "data.sources.manifest=cohort.csv", *own])
    assert set(rows("config_keys.txt")[choice]) <= set(keys_of(config))


def test_what_the_stored_configs_name_is_found():
    stored = "".join(path.read_text() for path in HERE.rglob("*.yaml"))
    targets = set(re.findall(r"_target_: (cpr_dl\S+)", stored))
    assert len(targets) >= 2 and all(callable(resolve_name(target)) for target in targets)


OLD_PROGRAM = """
import cpr_dl.analysis.no_flow
from cpr_dl.evaluation import Results
from cpr_dl.evaluation.protocol2 import Results as Newer
from cpr_dl.analysis.compressions import no_flow
from cpr_dl.evaluation import Candidate
print(cpr_dl.analysis.no_flow is no_flow, Results is Newer)
"""


def test_an_old_name_warns_at_the_users_line_and_names_its_new_home():
    done = subprocess.run([sys.executable, "-c", OLD_PROGRAM], capture_output=True, text=True)
    assert done.stdout == "True False\n"
    assert re.findall(r"<string>:(\d): DeprecationWarning: \S+ is now (\S+)", done.stderr) == [
        ("2", "cpr_dl.analysis.compressions.no_flow"),
        ("3", "cpr_dl.evaluation.protocol1.Results"),
        ("4", "cpr_dl.evaluation.run_results.Results"),
    ]
