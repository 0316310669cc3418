"""Who starts the ranks of a run: SLURM, another launcher, or the run itself.

Left alone, Lightning takes any SLURM job to have started one task for each device. It then trains
on too few devices, or waits for ranks that never come.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lightning import Trainer
from lightning.fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.slurm import SLURMEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException

from cpr_dl.errors import InputError


@dataclass(frozen=True)
class Layout:
    """The devices that a trainer config asks for.

    Attributes:
        devices: On each node, with `auto` counted out.
        is_distributed: Whether it trains in ranks, as DDP does even on one device.
    """

    devices: int
    nodes: int
    is_distributed: bool

    @staticmethod
    def of(settings: Mapping[str, Any]) -> "Layout":
        """From the arguments of `lightning.Trainer`."""
        trainer = build_trainer(settings, logger=False, plugins=[LightningEnvironment()])
        return Layout(trainer.num_devices, trainer.num_nodes, trainer.strategy.launcher is not None)

    @property
    def starts_ranks(self) -> bool:
        """Whether this process has yet to start the other ranks of its node."""
        return self.is_distributed and "LOCAL_RANK" not in os.environ and _slurm_tasks() == 1

    @property
    def is_first_rank(self) -> bool:
        """Whether this process will be rank 0, which Lightning knows only once it trains."""
        if not self.is_distributed:
            return True
        names = ("RANK", "LOCAL_RANK", "NODE_RANK", *["SLURM_PROCID"] * (_slurm_tasks() > 1))
        return not any(int(os.environ.get(name) or 0) for name in names)

    def environment(self) -> ClusterEnvironment | None:
        """The cluster as Lightning is to see it; None if it may find out for itself.

        Raises:
            InputError: If the SLURM job would leave devices idle, or ranks waiting.
        """
        if TorchElasticEnvironment.detect() or not {"SLURM_NTASKS", "SLURM_JOB_ID"} & {*os.environ}:
            return None
        tasks = _slurm_tasks()
        nodes = int(os.environ.get("SLURM_STEP_NUM_NODES") or os.environ.get("SLURM_NNODES", "1"))
        if tasks > 1:
            self._check_one_task_a_device(tasks, nodes)
            # `--ntasks` does not set this, and Lightning refuses a job without it.
            os.environ["SLURM_NTASKS_PER_NODE"] = str(self.devices)
            return SLURMEnvironment()
        if int(os.environ.get("SLURM_PROCID", 0)):
            raise InputError(
                "srun started this command several times in an interactive job; start it once, "
                "without srun, and it starts a rank for each device"
            )
        if self.is_distributed and max(nodes, self.nodes) > 1 and "NODE_RANK" not in os.environ:
            raise InputError(
                f"this command runs on one node, but the job has {nodes} and trainer.num_nodes is "
                f"{self.nodes}; give both the same number, and start it with "
                f"srun --ntasks-per-node={self.devices}"
            )
        is_plain_job = not self.is_distributed and os.environ.get("SLURM_NTASKS") == "1"
        # Such a job keeps Lightning's handling of SLURM's signal to requeue.
        return None if is_plain_job else LightningEnvironment()

    def _check_one_task_a_device(self, tasks: int, nodes: int) -> None:
        # SLURM writes an uneven spread as a list, such as "3,1".
        is_even = "," not in os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")
        if is_even and (tasks, nodes) == (self.devices * self.nodes, self.nodes):
            return
        each = self.devices if self.devices > 1 else max(tasks // nodes, 1)
        raise InputError(
            f"SLURM started {tasks} tasks on {nodes} node(s), but the trainer has {self.devices} "
            f"device(s) on each of {self.nodes}, and needs one task for each device; submit with "
            f"--ntasks-per-node={each} (and --gpus-per-node={each}), and give trainer=ddp "
            f"trainer.devices={each} trainer.num_nodes={nodes}"
        )


def as_only_rank() -> ClusterEnvironment:
    """A cluster of this process alone, whatever rank SLURM's variables gave it."""
    cluster = LightningEnvironment()
    cluster.set_global_rank(0)
    return cluster


def build_trainer(settings: Mapping[str, Any], **more: Any) -> Trainer:
    """A trainer from the user's `settings`, with `more` arguments of the run's own."""
    try:
        return Trainer(**settings, **more)
    except (MisconfigurationException, ImportError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the trainer config does not suit this machine: {error}") from error


def _slurm_tasks() -> int:
    """How many copies of this command SLURM started.

    `SLURM_NTASKS` does not tell: a batch script and an interactive shell have it too, and run
    their commands once.
    """
    env, job_name = os.environ, os.environ.get("SLURM_JOB_NAME")
    if "SLURM_PTY_PORT" in env and (job_name == "bash" or os.isatty(0)):
        return 1  # typed into the shell of `srun --pty`
    if "SLURM_STEP_NUM_TASKS" in env:
        return int(env["SLURM_STEP_NUM_TASKS"])
    is_shell = env.get("ENVIRONMENT") == "BATCH" or job_name in ("bash", "interactive")
    return 1 if is_shell or "SLURM_PROCID" not in env else int(env.get("SLURM_NTASKS", 1))
