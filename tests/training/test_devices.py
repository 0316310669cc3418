"""What a GPU needs of a training step, as far as a CPU can show it."""

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from cpr_dl.training.assembly import build_data, build_module
from cpr_dl.training.launch import compose
from cpr_dl.training.mixing import Mixtures
from cpr_dl.training.module import run_aligned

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
    moved = Mixtures(**{name: x[:1, :256].to("meta") for name, x in vars(batch).items()})
    output, _ = run_aligned(module.network.to("meta"), moved, {})
    assert output.artifact.is_meta
