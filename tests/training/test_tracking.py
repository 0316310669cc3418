"""W&B's client is asked for its settings, but never started."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import wandb

from cpr_dl.training import tracking
from cpr_dl.training.launch import compose
from cpr_dl.training.record import Record


@pytest.mark.parametrize(
    ("own", "machine", "mode"),
    [
        ("", "api.wandb.ai", "online"),
        ("mode = offline", "api.wandb.ai", "offline"),
        ("mode = disabled", "api.wandb.ai", "disabled"),
        ("mode = disabled", "elsewhere", "disabled"),
        ("base_url = https://ml.hospital.invalid:8443", "ml.hospital.invalid:8443", "online"),
        ("base_url = https://ml.hospital.invalid", "api.wandb.ai", "offline"),
    ],
)
def test_wandbs_own_settings_are_obeyed(tmp_path, monkeypatch, own, machine, mode):
    (tmp_path / "settings").write_text(f"[default]\n{own}\n")
    (tmp_path / "netrc").write_text(f"machine {machine} login user password made-up\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.delenv("WANDB_MODE", raising=False)
    settings = wandb.Settings(settings_system=str(tmp_path / "settings"))
    settings.update_from_system_settings()
    monkeypatch.setattr(wandb, "setup", lambda: SimpleNamespace(settings=settings))
    monkeypatch.setattr(wandb, "finish", Mock())
    monkeypatch.setattr(tracking, "WandbLogger", Mock())
    with tracking.tracked(compose(["logger=wandb"]), tmp_path):
        assert tracking.WandbLogger.call_args.kwargs["mode"] == mode


@pytest.mark.parametrize(
    ("overrides", "are_sent"),
    [
        ([], True),
        (["data.sources.manifest=cohort.csv"], False),
        (["artifact.harvested=bank.npz"], False),
        (["data.sources.manifest=cohort.csv", "logger.private_strips=true"], True),
    ],
)
def test_strips_of_a_private_cohort_are_sent_only_when_asked(
    tmp_path, monkeypatch, overrides, are_sent
):
    Record.of(compose(["logger=wandb", *overrides]), "data").write(tmp_path)
    monkeypatch.setattr(wandb, "Artifact", Mock())
    tracking.log_results(logger := Mock(), tmp_path)
    assert logger.log_image.called == are_sent and logger.experiment.log_artifact.called
