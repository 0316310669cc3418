#!/usr/bin/env bash
# Two nodes of four GPUs. Submit it again, or let SLURM requeue it, and it goes on from its checkpoint.
#   sbatch scripts/train_on_slurm.sbatch data=cohort data.sources.manifest=cohort.csv
#SBATCH --job-name=cpr-dl
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=10
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

# Every rank must name the same folder, on a file system that all nodes share.
# Since SLURM 22.05, srun may not inherit --cpus-per-task, and the workers would share one core.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" cpr-dl train trainer=ddp \
    trainer.num_nodes="$SLURM_NNODES" trainer.devices="$SLURM_NTASKS_PER_NODE" \
    output_dir="outputs/$SLURM_JOB_NAME" time_limit_min=230 "$@"
