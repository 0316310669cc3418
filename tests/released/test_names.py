"""Every public name, argument, command, flag and config key of release 0.1.0 still answers."""

import inspect
import re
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
BY_MODULE = defaultdict(list)
for entry in (HERE / "names.txt").read_text().splitlines():
    if not entry.startswith(REMOVED):
        BY_MODULE[entry.partition(":")[0]].append(RENAMED.get(entry, entry))


def rows(file):
    lines = [line.partition(":") for line in (HERE / file).read_text().splitlines()]
    return {subject: words.split() for subject, _, words in lines}


def check_call(thing, parameters):
    """Call it as users could: with the least, with all by name, and with all that can by place."""
    signature = inspect.signature(thing)
    placed = [x.rstrip("=") for x in re.findall(r"\w+=?", parameters.partition("*")[0])]
    words = re.findall(r"(?<![*\w])\w+=?", parameters)
    signature.bind(**dict.fromkeys(x for x in words if not x.endswith("=")))
    signature.bind(**dict.fromkeys(x.rstrip("=") for x in words))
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
    config = compose([choice, "data.sources.manifest=cohort.csv"])
    assert set(rows("config_keys.txt")[choice]) <= set(keys_of(config))
