"""What a GPU needs of a training step, as far as a CPU can show it."""

from contextlib import nullcontext

import pytest
import torch
from lightning import Callback
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from cpr_dl.training.assembly import build_data, build_module
from cpr_dl.training.launch import compose
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.module import run_aligned
from cpr_dl.training.run import train

MODELS = ["tasnet", "tasnet-ref", "tasnet-offline", "tasnet-lite", "verboom2020"]


class Float64Watch(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.operators = set()

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        result = operator(*args, **kwargs or {})
        if any(getattr(x, "dtype", None) == torch.float64 for x in tree_leaves(result)):
            self.operators.add(str(operator))
        return result


def first_draws(model):
    small = ["data.sources.synthetic_patients=1", "data.recipe.duration_s=4"]
    config = compose([f"model={model}", "data=synthetic", *small, "data.loading.batch_size=4"])
    module = build_module(config)
    data = build_data(config, module.network.uses_reference)
    data.setup("fit")
    return module, data, next(iter(data.train_dataloader()))


@pytest.mark.parametrize("trainer", ["gpu", "ddp"])
def test_no_gpu_config_runs_an_lstm_in_float16_without_loss_scaling(trainer):
    assert compose([f"trainer={trainer}"])["trainer"]["precision"] in ("32-true", "16-mixed")


@pytest.mark.parametrize("model", MODELS)
def test_a_step_holds_no_float64_which_apples_gpus_lack(model):
    module, data, draws = first_draws(model)
    assert not [name for name, x in draws.items() if x.dtype == torch.float64]
    assert torch.float64 not in {x.dtype for x in (*module.parameters(), *module.buffers())}
    data.mixed(draws)  # makes the resampling kernels, which are then moved as float32
    optimizer = module.make_optimizer(module.parameters())
    with Float64Watch() as watch:
        terms = module.loss(*run_aligned(module.network, data.mixed(draws), {}), module.network.hop)
        sum(terms.values()).backward()
        optimizer.step()
    assert not watch.operators


@pytest.mark.parametrize("model", MODELS)
def test_no_tensor_of_a_network_stays_behind_on_the_cpu(model):
    module, data, draws = first_draws(model)
    batch = data.mixed(draws)
    # torch's "meta" device computes nothing, but refuses to mix with the CPU as a GPU does.
    moved = Mixtures(**{n: x[:1, :256].to("meta") for n, x in vars(batch).items() if x is not None})
    output, _ = run_aligned(module.network.to("meta"), moved, {})
    assert output.artifact.is_meta


class Copies(TorchDispatchMode):
    """Notes each operator that is given a tensor of the host beside one of the device."""

    def __init__(self):
        super().__init__()
        self.operators = []

    def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
        if len({x.device for x in tree_leaves(args) if torch.is_tensor(x) and x.dim()}) > 1:
            self.operators.append(str(operator))
        return operator(*args, **kwargs or {})


@pytest.mark.parametrize("model", ["tasnet", "tasnet-ref"])
def test_a_step_never_waits_for_the_device(tiny, segment_cohort, monkeypatch, model):
    """The "meta" device has no values, so whatever would wait to read one raises an error."""
    short = ["data.recipe.duration_s=3.2", f"data.sources.manifest={segment_cohort()}"]
    config = compose([*tiny, f"model={model}", *short])
    module = build_module(config).to("meta")
    data = build_data(config, module.network.uses_reference)
    data.setup("fit")
    draws = data.transfer_batch_to_device(next(iter(data.train_dataloader())), module.device, 0)
    # GPUs have this kernel and autocast, but "meta" has neither.
    monkeypatch.setattr("torchaudio.functional.filtering._lfilter_core_loop", lambda *_: None)
    monkeypatch.setattr(torch, "autocast", lambda *_, **__: nullcontext())
    monkeypatch.setattr(module, "log_dict", lambda *_, **__: None)
    optimizer = module.make_optimizer(module.parameters())
    with Copies() as copies:
        loss = module.training_step(data.on_after_batch_transfer(draws, 0), 0)
        loss.backward()
        optimizer.step()
        module.on_train_batch_end(loss, None, 0)
    assert loss.is_meta and not copies.operators


def test_the_gpu_config_has_its_own_batch_and_rate_but_leaves_a_papers_alone():
    def settings(*overrides):
        config = compose(overrides)
        return config["data"]["loading"]["batch_size"], config["model"]["optimizer"]["lr"]

    (small, slow), (large, fast) = settings(), settings("trainer=gpu")
    assert large > small and fast > slow
    assert settings("trainer=gpu", "model=verboom2020") == settings("model=verboom2020")


@pytest.mark.parametrize("tf32", [False, True])
def test_a_run_takes_the_gpu_settings_and_keeps_its_workers(tiny, tmp_path, monkeypatch, tf32):
    class Look(Callback):
        def on_train_epoch_start(self, trainer, module):
            assert torch.backends.cudnn.allow_tf32 == torch.backends.cuda.matmul.allow_tf32 == tf32
            assert trainer.train_dataloader.persistent_workers and compiled == [module.network]
            raise InterruptedError

    compiled = []
    monkeypatch.setattr(torch.nn.Module, "compile", lambda self: compiled.append(self))
    on_cpu = ["trainer.accelerator=cpu", "data.loading.workers=1", "data.loading.pin_memory=false"]
    asked = ["trainer=gpu", "gpu.compile=true", *["gpu.tf32=true"] * tf32]
    with pytest.raises(InterruptedError):
        train(compose([*tiny, *asked, *on_cpu, f"output_dir={tmp_path}"]), [Look()])
    assert torch.backends.cudnn.allow_tf32 and not torch.backends.cuda.matmul.allow_tf32
