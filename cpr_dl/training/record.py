"""What a run's folder says about the run, and how a stopped run takes up its own settings again."""

import json
import platform
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf
from yaml import YAMLError

from cpr_dl.errors import InputError
from cpr_dl.files import bundled, sha256, whole_output
from cpr_dl.models.weights import versions
from cpr_dl.training.assembly import Config

# A record without a version is of version 1, which has no `defaults_fingerprint`.
FORMAT_VERSION = 2
_IDENTITY = ("seed", "data_fingerprint", "model")
# The settings that make a run what it is. The others belong to the machine or to one launch.
_OF_THE_RUN = ("model", "data", "artifact", "trainer.max_epochs", "trainer.max_steps")
_OF_THE_MACHINE = (
    "model.file",
    "data.sources.folder",
    "data.loading.workers",
    "data.loading.pin_memory",
)
# These differ because another model or other data was chosen, never because a default moved.
NETWORK_CHOICES = ("architecture", "uses_reference", "causal")
_CHOICES = (*NETWORK_CHOICES, "public")
_ABSENT: Any = object()


@dataclass(frozen=True)
class Record:
    """A run's `config.yaml`, and the `facts` of its `run.json`."""

    config: Config
    facts: Config

    @staticmethod
    def of(config: Config, data_fingerprint: str, earlier: "Record | None" = None) -> "Record":
        """The record of a new run, or of one that goes on from `earlier`."""
        defaults = earlier.facts.get("defaults_fingerprint") if earlier else _defaults_fingerprint()
        facts = {
            "format_version": FORMAT_VERSION,
            "seed": config["seed"],
            "data_fingerprint": data_fingerprint,
            "defaults_fingerprint": defaults,
            "model": {name: value for name, value in config["model"].items() if name != "file"},
            "versions": {"python": platform.python_version(), **versions()},
        }
        return Record(config, facts)

    @staticmethod
    def read(folder: Path) -> "Record | None":
        """The record in a run's folder, if it has one."""
        if not (folder / "run.json").is_file():
            return None
        try:
            facts = json.loads((folder / "run.json").read_text())
            path = folder / "config.yaml"
            stored = OmegaConf.to_container(OmegaConf.load(path)) if path.is_file() else {}
            config = cast(Config, stored) | {name: facts[name] for name in ("seed", "model")}
        except (OSError, ValueError, KeyError, TypeError, YAMLError) as error:
            raise InputError(
                f"{folder}: its run.json or config.yaml is damaged; {_start_anew(folder)}"
            ) from error
        if (found := facts.get("format_version", 1)) not in (1, FORMAT_VERSION):
            raise InputError(f"{folder}: holds a run of format version {found}; upgrade cpr-dl")
        return Record(config, facts)

    def write(self, folder: Path) -> None:
        with whole_output(folder / "config.yaml") as draft:
            draft.write_text(OmegaConf.to_yaml(self.config))
            draft.with_name("run.json").write_text(json.dumps(self.facts, indent=2) + "\n")

    def check_same_run(self, other: "Record", folder: Path) -> None:
        for name in _IDENTITY:
            if self.facts.get(name) != other.facts[name]:
                what, mend = name.replace("_", " "), _start_anew(folder)
                raise InputError(f"{folder}: holds a run with another {what}; {mend}")

    def resumed(self, asked: Config) -> Config:
        """The config with which this run goes on, when a command asks for `asked`.

        A setting that the run lacks is left out, so that it takes the default of the code, which
        is how the code behaved before the setting existed. If the YAML defaults have changed since
        the run began, it keeps its own values too. What the command itself overrides stays.
        """
        overridden = [*asked.get("overridden", ()), *_OF_THE_MACHINE]
        defaults_moved = self.facts.get("defaults_fingerprint") != _defaults_fingerprint()

        def choose(key: str, new: Any, own: Any) -> Any:
            if isinstance(new, dict) and isinstance(own, dict):
                chosen = {
                    name: choose(f"{key}.{name}".lstrip("."), *_both(new, own, name))
                    for name in new | own
                }
                return {name: value for name, value in chosen.items() if value is not _ABSENT}
            is_asked_for = _within(key, overridden) or any(_within(o, [key]) for o in overridden)
            # A folder may come from anyone, so it never says what code to import.
            names_code = "_target_" in f"{key} {own}"
            if is_asked_for or names_code or "." not in key or not _within(key, _OF_THE_RUN):
                return new
            if own is _ABSENT or (defaults_moved and key.rpartition(".")[2] not in _CHOICES):
                return own
            return new

        config: Config = choose("", asked, self.config)
        return config | {"init_from": self.config.get("init_from")}


def differing(first: Any, second: Any, key: str = "") -> Iterator[str]:
    """The dotted keys at which two configs differ.

    >>> list(differing({"data": {"seed": 1, "rate": 2}}, {"data": {"seed": 1}}))
    ['data.rate']
    """
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            yield from differing(*_both(first, second, name), f"{key}.{name}".lstrip("."))
    elif first != second:
        yield key


def _both(first: Config, second: Config, name: str) -> tuple[Any, Any]:
    return first.get(name, _ABSENT), second.get(name, _ABSENT)


def _within(key: str, groups: Collection[str]) -> bool:
    return any(f"{key}.".startswith(f"{group}.") for group in groups)


def _start_anew(folder: Path) -> str:
    return f"choose a new output_dir, with init_from={folder} to start from its weights"


def _defaults_fingerprint() -> str:
    texts = (path.read_text("utf-8") for path in sorted(bundled("configs").rglob("*.yaml")))
    return sha256("".join(texts))[:16]
