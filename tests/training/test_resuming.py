"""tests/released/run was made by release 0.1.0, and stopped after the first of its three epochs."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from omegaconf import OmegaConf

from cpr_dl import InputError
from cpr_dl.models.weights import load_weights
from cpr_dl.training.assembly import build_data
from cpr_dl.training.launch import compose
from cpr_dl.training.record import Record
from cpr_dl.training.run import train

RELEASED = Path(__file__).parents[1] / "released/run"
ITS_OVERRIDES = [
    "experiment=quick",
    "data.sources.synthetic_patients=2",
    "data.recipe.duration_s=6",
    "data.loading.batch_size=4",
    "data.loading.steps_per_epoch=2",
    "data.loading.val_mixtures=8",
    "model.network.bands=8",
    "model.network.width=32",
    "model.network.band_width=8",
    "model.network.filters=16",
    "model.network.head_width=8",
]


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "run")


def test_a_released_run_goes_on_with_its_own_settings(released):
    command = [*ITS_OVERRIDES, f"output_dir={released}"]
    assert train(compose([*command, "time_limit_min=1e-6"]))["epoch"] == 1
    assert train(compose(command))["epoch"] == 2
    before, after = Record.read(RELEASED).config, Record.read(released).config
    assert after["model"] == before["model"] and after["artifact"] == before["artifact"]
    assert after["data"]["recipe"] == before["data"]["recipe"]
    assert load_weights(released).arguments == before["model"]["network"]
    assert list(pd.read_csv(released / "metrics.csv").step) == [2, 4, 6]


def test_a_released_run_on_the_public_data_finds_the_same_data(data_dir):
    earlier = Record.read(RELEASED)
    earlier.config["data"]["sources"].update(public=True, synthetic_patients=400)
    config = earlier.resumed(compose([f"data.sources.folder={data_dir}"]))
    sources = build_data(config, False).sources
    assert sources.fingerprint(with_references=False) == "da7d1d1beeb60a9c"


@pytest.mark.parametrize(
    ("override", "what"),
    [("model.optimizer.lr=0.5", "model"), ("+model.loss.settle_s=2", "model"), ("seed=1", "seed")],
)
def test_a_released_run_is_not_turned_into_another(released, override, what):
    with pytest.raises(InputError, match=f"holds a run with another {what}"):
        train(compose([*ITS_OVERRIDES, override, f"output_dir={released}"]))
    assert (released / "run.json").read_text() == (RELEASED / "run.json").read_text()


@pytest.mark.parametrize("model", ["tasnet-ref", "tasnet-lite", "tasnet-offline"])
def test_choosing_another_model_is_not_taken_for_a_changed_default(model):
    earlier = Record.read(RELEASED)
    resumed = earlier.resumed(compose([f"model={model}"]))
    assert resumed["model"]["network"] != earlier.config["model"]["network"]


def test_new_settings_take_the_codes_default_and_changed_defaults_do_not_apply():
    today = compose(["trainer.max_epochs=9", "+data.recipe.noise_share=0.9"])
    today["model"]["loss"] |= {"new_weight": 1.0, "amsa_weight": 99.0}
    today["data"]["sources"]["new_sources"] = {"ludb": True}
    resumed = Record.read(RELEASED).resumed(today)
    assert resumed["model"]["loss"] == Record.read(RELEASED).config["model"]["loss"]
    assert "new_sources" not in resumed["data"]["sources"]
    assert (resumed["trainer"]["max_epochs"], resumed["data"]["recipe"]["noise_share"]) == (9, 0.9)


def test_under_the_same_defaults_a_run_follows_its_config():
    earlier = Record.of(compose(["trainer.max_epochs=1", "~model.loss.amsa_weight"]), "data")
    today = compose([])
    resumed = earlier.resumed(today)
    assert resumed["trainer"] == today["trainer"] and "amsa_weight" not in resumed["model"]["loss"]


def test_a_folder_cannot_name_code_to_run():
    earlier = Record.read(RELEASED)
    earlier.config["model"]["file"] = "planted.py"
    earlier.config["model"]["loss"] |= {"_target_": "planted.f", "extra": {"_target_": "planted.g"}}
    assert "planted" not in OmegaConf.to_yaml(earlier.resumed(compose([])))


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "damaged"), (json.dumps({"seed": 0, "model": {}, "format_version": 3}), "version 3")],
)
def test_a_record_that_cannot_be_read_is_refused(released, text, message):
    (released / "run.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Record.read(released)


def test_a_run_keeps_its_own_limit_of_steps_when_the_defaults_change():
    earlier, today = Record.read(RELEASED), compose([])
    today["trainer"]["max_steps"] = 1000
    assert "max_steps" not in earlier.resumed(today)["trainer"]
    earlier.config["trainer"]["max_steps"] = 4
    assert earlier.resumed(today)["trainer"]["max_steps"] == 4
    assert earlier.resumed(compose(["+trainer.max_steps=8"]))["trainer"]["max_steps"] == 8


def test_a_run_that_took_its_last_step_is_not_told_to_go_on(tiny, tmp_path, capsys):
    train(compose([*tiny, f"output_dir={tmp_path}", "+trainer.max_steps=2", "time_limit_min=1e-6"]))
    assert "the time limit came first" not in capsys.readouterr().out
