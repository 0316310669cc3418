"""SLURM is stood in for by the variables that it sets."""

import os
import socket
import subprocess
import sys
from unittest.mock import patch

import pandas as pd
import pytest

from cpr_dl import InputError
from cpr_dl.training.launch import compose
from cpr_dl.training.layout import Layout, build_trainer
from cpr_dl.training.run import train


def batch_script(tasks, nodes=1, **more):
    slurm = {"JOB_ID": 7, "JOB_NAME": "job", "NTASKS": tasks, "NNODES": nodes}
    slurm |= {"PROCID": 0, "LOCALID": 0, "NODEID": 0} | more
    return {"ENVIRONMENT": "BATCH", **{f"SLURM_{name}": str(x) for name, x in slurm.items()}}


def srun(tasks, nodes=1, **more):
    return batch_script(tasks, nodes, STEP_NUM_TASKS=tasks, STEP_NUM_NODES=nodes, **more)


def ddp(devices, nodes=1):
    return {"accelerator": "cpu", "strategy": "ddp", "devices": devices, "num_nodes": nodes}


@pytest.mark.parametrize(
    ("variables", "settings", "starts_ranks", "ranks"),
    [
        ({}, {"accelerator": "cpu", "devices": 2}, True, 2),
        (srun(1), ddp(2), True, 2),
        (srun(1, NTASKS_PER_NODE=1), ddp(2), True, 2),
        (srun(1), {"accelerator": "cpu", "devices": 2}, True, 2),
        (srun(1), {"accelerator": "cpu", "devices": 1}, False, 1),
        (batch_script(4), ddp(2), True, 2),
        (batch_script(4), {"accelerator": "cpu", "devices": 1}, False, 1),
        ({"SLURM_NTASKS": "2", "SLURM_JOB_NAME": "interactive"}, ddp(2), True, 2),
        (srun(2, JOB_NAME="bash", PTY_PORT=1), ddp(2), True, 2),
        (srun(2, JOB_NAME="interactive"), ddp(2), False, 2),
        (srun(2), ddp(2), False, 2),
        (srun(8, 2, NTASKS_PER_NODE=4, PROCID=5, LOCALID=1, NODEID=1), ddp(4, 2), False, 8),
    ],
)
def test_a_layout_uses_all_its_devices(variables, settings, starts_ranks, ranks):
    with patch.dict(os.environ, variables):
        layout = Layout.of(settings)
        trainer = build_trainer(settings, logger=False, plugins=layout.environment())
        assert (layout.starts_ranks, trainer.world_size) == (starts_ranks, ranks)
        if ranks > 1:
            cluster = trainer.strategy.cluster_environment
            cluster.validate_settings(layout.devices, layout.nodes)
            assert cluster.creates_processes_externally != starts_ranks
            assert trainer.global_rank == int(variables.get("SLURM_PROCID", 0))


@pytest.mark.parametrize(
    ("variables", "settings", "mend"),
    [
        (srun(2, 2, NTASKS_PER_NODE=1), ddp(4, 2), "--ntasks-per-node=4"),
        (srun(4), ddp(1), "trainer.devices=4"),
        (srun(2), {"accelerator": "cpu", "devices": 1}, "trainer=ddp trainer.devices=2"),
        (srun(4, 2), ddp(2), "trainer.num_nodes=2"),
        (srun(4, 2, STEP_TASKS_PER_NODE="3,1"), ddp(2, 2), "--ntasks-per-node=2"),
        (batch_script(4, 2), ddp(2, 2), "srun --ntasks-per-node=2"),
        (batch_script(4, 2), ddp(2), "srun --ntasks-per-node=2"),
        (srun(2, JOB_NAME="bash", PTY_PORT=1, PROCID=1), ddp(2), "without srun"),
    ],
)
def test_any_other_layout_is_refused_with_the_mend(variables, settings, mend, tmp_path):
    config = compose([f"output_dir={tmp_path}/run"]) | {"trainer": settings}
    with patch.dict(os.environ, variables), pytest.raises(InputError, match=mend):
        train(config)
    assert not (tmp_path / "run").exists()


def test_one_slurm_task_trains_on_two_devices_as_two_tasks_do(tiny, tmp_path):
    command = [sys.executable, "-m", "cpr_dl", "train", *tiny, "trainer=ddp_cpu"]
    command += ["trainer.max_epochs=1"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(free.getsockname()[1])}
    jobs = {
        "one": [srun(1, NTASKS_PER_NODE=1)],
        "two": [srun(2, PROCID=i, LOCALID=i) for i in (0, 1)],
    }
    for name, tasks in jobs.items():
        arguments = [*command, f"output_dir={tmp_path / name}"]
        running = [subprocess.Popen(arguments, env=os.environ | task | meeting) for task in tasks]
        try:
            assert [process.wait(900) for process in running] == [0] * len(tasks)
        finally:
            for process in running:
                process.kill()
    alone = train(compose([*tiny, "trainer.max_epochs=1", f"output_dir={tmp_path}/alone"]))
    one, two = (pd.read_csv(tmp_path / name / "metrics.csv")["train/loss"].item() for name in jobs)
    assert one == pytest.approx(two, abs=1e-4) and abs(one - alone["train/loss"]) > 1e-3
