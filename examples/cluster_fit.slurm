#!/bin/bash
#SBATCH --job-name=rfsrc
#SBATCH --nodes=5
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=00:30:00

# Submit from the project's root, with rfsrc[cluster] installed: sbatch examples/cluster_fit.slurm
# One node gathers and scores the forest; the other four grow it.
export RF_CORES=$SLURM_CPUS_PER_TASK
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" python -m mpi4py.futures examples/cluster_fit.py pbc.rfsrc
