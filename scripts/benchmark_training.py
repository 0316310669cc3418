"""Mixtures made and mixtures trained per second, and memory against the size of the bank.

CPR_DL_DATA=... python scripts/benchmark_training.py [Hydra overrides]

Run it on an idle Linux machine.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import torch

from cpr_dl.synthesis.ecg.bank import EcgBank
from cpr_dl.synthesis.mixtures import Ingredients, MixtureSampler
from cpr_dl.training.assembly import Config, build_data, build_module
from cpr_dl.training.data import MixtureData
from cpr_dl.training.launch import compose
from cpr_dl.training.module import run_aligned

STEPS = 20


def speeds(config: Config) -> MixtureData:
    module = build_module(config)
    data = build_data(config, module.network.uses_reference)
    data.setup("fit")
    optimizer = module.make_optimizer(module.parameters())
    batches, making_s, training_s = map(data.mixed, data.train_dataloader()), 0.0, 0.0
    next(batches)
    for _ in range(STEPS):
        began_s = time.perf_counter()
        batch = next(batches)
        made_s = time.perf_counter()
        terms = module.loss(*run_aligned(module.network, batch, {}), module.network.hop)
        optimizer.zero_grad()
        sum(terms.values()).backward()
        optimizer.step()
        making_s += made_s - began_s
        training_s += time.perf_counter() - made_s
    count = STEPS * data.loading.batch_size
    print("| mixtures made a second | trained a second | making, as a share of a step |")
    print("|---|---|---|")
    print(f"| {count / making_s:.0f} | {count / training_s:.1f} | {making_s / training_s:.0%} |")
    return data


def enlarged(bank: EcgBank, times: int, path: Path) -> EcgBank:
    """The bank with each patient copied under new names."""
    segments = []
    with path.open("wb") as file:
        for copy in range(times):
            for segment in bank.segments:
                name = f"{segment.patient}-{copy}"
                segments.append(replace(segment, patient=name, offset=file.tell() // 4))
                file.write(bank.signal(segment).tobytes())
    return EcgBank(segments, path)


def memory(data: MixtureData, ingredients: Ingredients) -> None:
    print("\n| bank, MB | resident memory after 3,000 mixtures, MB |\n|---|---|")
    for times in (1, 10):
        with TemporaryDirectory() as folder:
            path = Path(folder, "bank.f32")
            larger = replace(ingredients, ecg=enlarged(ingredients.ecg, times, path))
            sampler = MixtureSampler(larger, data.recipe, with_reference=False)
            for index in range(3000):
                sampler.draw(0, 0, index)
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            resident_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
            print(f"| {path.stat().st_size / 1e6:.0f} | {resident_mb:.0f} |")


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    timed = speeds(compose(sys.argv[1:]))
    memory(timed, timed.sources.load()["train"])
