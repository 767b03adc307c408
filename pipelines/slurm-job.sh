#!/bin/bash
# With gridrought's environment activated: sbatch slurm-job.sh PIPELINE.yaml [FLAG...]
# This job steers, and draws the maps. It submits the workers, whose size and queue are under `execution`.
# If it runs out of time, submit it again: finished stages are kept.
#SBATCH --job-name=gridrought
#SBATCH --cpus-per-task=2
#SBATCH --mem=8G
#SBATCH --time=08:00:00
#SBATCH --requeue
set -euo pipefail

# The workers' jobs must not inherit this one's memory.
unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU
gridrought run "$@" --scheduler slurm
